(** The CA by itself: its members and its lists stay in good order, and it undoes nothing. *)
Require Export Basics.

Notation revision := Authority_revision.
Notation client e := (Invitation_client (Enrolment_invitation e)).
Definition is_signed ca n := 1 ≤ n ≤ Q.length (Authority_signed ca).
Definition is_made ca l := l ∈ Authority_sealed ca ∨ ∃ d, d ∈ Authority_drafts ca ∧ l = Draft_layer d.

Record ListOk ca n l : Prop := {
  list_number : RevocationList_sequence l = n;
  list_past : RevocationList_revision l ≤ revision ca ∧ RevocationList_epoch l ≤ Authority_epoch ca;
  list_layers x : x ∈ RevocationList_layers l →
    x ∈ Authority_sealed ca ∧ Layer_epoch x = RevocationList_epoch l ∧ Layer_revision x ≤ RevocationList_revision l;
  list_covers r : 0 < r ≤ RevocationList_revision l →
    ∃ x, x ∈ RevocationList_layers l ∧ Layer_since x < r ≤ Layer_revision x }.

Record CaOk ca : Prop := {
  revision_natural : 0 ≤ revision ca;
  revocations_past r : r ∈ Authority_revokedWallets ca →
    0 < Revocation_revision r ≤ revision ca ∧ isEnrolled ca (Revocation_name r) = true;
  barred_revoked r e : r ∈ Authority_revokedClients ca → e ∈ Authority_enrolments ca → client e = Revocation_name r →
    revokedBetween ca (Enrolment_wallet e) 0 (Revocation_revision r) = true;
  open_drawn i : i ∈ Authority_invitations ca → Invitation_number i ≤ Authority_invitationsDrawn ca;
  used_closed e : e ∈ Authority_enrolments ca →
    Invitation_number (Enrolment_invitation e) ≤ Authority_invitationsDrawn ca ∧
    Enrolment_invitation e ∉ Authority_invitations ca;
  enrolments_apart a b : a ∈ Authority_enrolments ca → b ∈ Authority_enrolments ca →
    Enrolment_invitation a = Enrolment_invitation b ∨ Enrolment_wallet a = Enrolment_wallet b → a = b;
  epochs_meant : Authority_epoch ca ≤ 1 + Authority_goAheads ca + if Authority_unconfirmed ca then 1 else 0;
  made_past l : is_made ca l → Layer_since l ≤ Layer_revision l ≤ revision ca;
  seeds_apart a b : a ∈ Authority_sealed ca → b ∈ Authority_sealed ca → Layer_seed a = Layer_seed b → a = b;
  lists_ok n : is_signed ca n → ListOk ca n (numbered ca n);
  lists_ordered m n : 1 ≤ m ≤ n → is_signed ca n →
    RevocationList_epoch (numbered ca m) ≤ RevocationList_epoch (numbered ca n) ∧
    RevocationList_revision (numbered ca m) ≤ RevocationList_revision (numbered ca n);
  published_signed n : n ∈ Authority_published ca → is_signed ca n;
  publishable_signed n : n ∈ Authority_publishable ca → is_signed ca n;
  latest_published : Authority_latest ca ∈ Authority_published ca;
  orders_kept o : o ∈ Authority_orders ca → Order_state o = "acknowledged" →
    Order_list o ∈ Authority_published ca ∧ Order_revision o ≤ RevocationList_revision (numbered ca (Order_list o)) }.

(** What no step of the CA undoes. *)
Record Advances a b : Prop := {
  later_revision : revision a ≤ revision b;
  later_epoch : Authority_epoch a ≤ Authority_epoch b;
  still_signed n : is_signed a n → is_signed b n;
  same_list n : is_signed a n → numbered b n = numbered a n;
  same_past name since r : r ≤ revision a → revokedBetween b name since r = revokedBetween a name since r;
  still_revoked name : isRevoked a name = true → isRevoked b name = true;
  still_enrolled name : isEnrolled a name = true → isEnrolled b name = true;
  same_keys e : e ≤ Authority_epoch a + 1 → keysBy b e = keysBy a e }.

(** A step that makes no new layer. *)
Definition Keeps a b := CaOk b ∧ Advances a b ∧ ∀ l, is_made b l → is_made a l.

Ltac unchanged := first [assumption | intros; assumption | intros; reflexivity].

Lemma Advances_refl ca : Advances ca ca. Proof. split; unchanged. Qed.
Lemma Keeps_refl ca : CaOk ca → Keeps ca ca. Proof. intros. split_and!; auto using Advances_refl. Qed.
Lemma Advances_trans a b c : Advances a b → Advances b c → Advances a c.
Proof.
  intros [?? Signed List Past ?? Keys] [??? List' Past' ?? Keys']. split; intros; [lia|lia|auto| | |auto|auto|].
  - by rewrite List', List by auto.
  - by rewrite Past', Past by lia.
  - by rewrite Keys', Keys by lia.
Qed.
Lemma Keeps_then a b c : Keeps a b → (CaOk b → Keeps b c) → Keeps a c.
Proof. intros (? & ? & ?) (? & ? & ?); [done|]. split_and!; [done|by eapply Advances_trans|auto]. Qed.

Lemma between_wider ca name a b c d :
  revokedBetween ca name a b = true → c ≤ a → b ≤ d → revokedBetween ca name c d = true.
Proof. unfold revokedBetween. intros E ??. reading E. destruct E as (r & ?). read. exists r. by split_and!; try lia.
  Qed.
Lemma between_revoked ca name a b : revokedBetween ca name a b = true → isRevoked ca name = true.
Proof. unfold revokedBetween, isRevoked. intros. read. eauto. Qed.
Lemma revokes_same a b n name : CaOk a → Advances a b → is_signed a n → revokes b n name = revokes a n name.
Proof. intros Ok A S. unfold revokes. rewrite (same_list _ _ A) by done. apply A, (lists_ok _ Ok _ S). Qed.
Lemma revokes_later ca m n name :
  CaOk ca → 1 ≤ m ≤ n → is_signed ca n → revokes ca m name = true → revokes ca n name = true.
Proof. intros Ok ?? E. eapply between_wider; [exact E|done|by apply Ok]. Qed.

Lemma ListOk_later a b n l : ListOk a n l → revision a ≤ revision b → Authority_epoch a ≤ Authority_epoch b →
  (∀ x, x ∈ Authority_sealed a → x ∈ Authority_sealed b) → ListOk b n l.
Proof. intros [?? Layers ?] ???. split; [done|lia| |done]. intros x [??]%Layers. auto. Qed.

(** The lists of a CA that has signed no more. *)
Ltac same_lists Ok :=
  lazymatch goal with |- ∀ n, _ → ListOk _ _ _ =>
    intros ? Signed; eapply ListOk_later; [exact (lists_ok _ Ok _ Signed)|cbn; try lia; intros; read; auto..]
  end.

(** Leaves the parts of [CaOk], or of [Keeps], that a change touches. *)
Ltac recheck Ok := destruct (id Ok); split; try assumption; try same_lists Ok.
Ltac keeps Ok := split_and!; [recheck Ok | split; try unchanged | try unchanged].

Lemma new_ok : CaOk NEW_AUTHORITY.
Proof.
  assert (∀ n, is_signed NEW_AUTHORITY n ↔ n = 1) as One by (intros; change (1 ≤ n ≤ 1 ↔ n = 1); lia).
  split; unfold is_made; try (cbn; intros; rewrite ?One; cases; cbn; done).
  - intros n ->%One. change (numbered _ _) with (mkRevocationList 1 1 1 (Q.set [FIRST_LAYER])).
    split; cbn; intros; read; subst; try done. exists FIRST_LAYER. split; [by read|cbn; lia].
  - intros m n ? ->%One. by replace m with 1 by lia.
Qed.

Section Steps.
  Context ca (Ok : CaOk ca).

  (** * Membership *)

  Lemma withdrawn_keeps name : Keeps ca (withdrawn ca name).
  Proof.
    keeps Ok; cbn.
    - intros. read. auto.
    - intros e [? Closed]%(used_closed _ Ok). split; [done|]. intro. by read.
  Qed.

  Lemma invited_keeps name : Keeps ca (invited ca name).
  Proof.
    keeps Ok; cbn.
    - intros i Open. reading Open. destruct Open as [[?%(open_drawn _ Ok) _]| ->]; cbn; lia.
    - intros e [Drawn ?]%(used_closed _ Ok). split; [lia|]. intros Open. reading Open.
      destruct Open as [[]|E]; [done|]. rewrite E in Drawn. cbn in Drawn. lia.
  Qed.

  Lemma enrolled_keeps name i :
    enrolmentVerdict ca i = "done" → isEnrolled ca name ≠ true → Keeps ca (enrolled ca (mkEnrolment name i)).
  Proof.
    unfold enrolmentVerdict. branch as Open; [done|]. branch as Free; [done|]. apply dec_stable in Open. intros _ New.
    assert (∀ x, isEnrolled ca x = true → isEnrolled (enrolled ca (mkEnrolment name i)) x = true) as Still.
    { unfold isEnrolled. cbn. intros. read. eauto. }
    assert (∀ e, e ∈ Authority_enrolments ca → Enrolment_invitation e ≠ i ∧ Enrolment_wallet e ≠ name) as Apart.
    { intros e In. split; intros <-; [by apply (used_closed _ Ok e)|]. apply New. unfold isEnrolled. read. eauto. }
    keeps Ok; cbn.
    - intros r [??]%(revocations_past _ Ok). auto.
    - intros r e ? In E. reading In. destruct In as [| ->]; [by apply (barred_revoked _ Ok)|].
      unfold isBarred in Free. reading Free. destruct Free. eauto.
    - intros. read. auto.
    - intros e In. reading In. destruct In as [[??]%(used_closed _ Ok)| ->]; (split; [auto|intro; by read]).
    - intros a b A B. reading A. reading B.
      destruct A as [A| ->], B as [B| ->]; cbn; [auto|apply Apart in A|apply Apart in B|done]; intuition congruence.
  Qed.

  (** * Orders *)

  Lemma acknowledged_keeps : Keeps ca (acknowledged ca).
  Proof.
    keeps Ok. cbn. intros o In. reading In. destruct In as (old & ? & ->).
    branch; [by read|by apply (orders_kept _ Ok)].
  Qed.

  Lemma noted_keeps n r : Keeps ca (Authority_with_orders ca (Q.union (Authority_orders ca) (Q.set [mkOrder n r "awaiting" 0]))).
  Proof. keeps Ok. cbn. intros o In. reading In. destruct In as [| ->]; [by apply (orders_kept _ Ok)|done]. Qed.

  Lemma revised_keeps : Keeps ca (revised ca).
  Proof.
    keeps Ok; cbn; try lia.
    - intros r [??]%(revocations_past _ Ok). split; [lia|done].
    - intros l ?%(made_past _ Ok). lia.
  Qed.

  Lemma revoked_keeps clients wallets blind :
    (∀ name, name ∈ wallets → isEnrolled ca name = true) → Keeps ca (revoked ca clients wallets blind).
  Proof.
    intros Known. unfold revoked. branch as Any; [by apply Keeps_refl|clear Any]. keeps Ok; cbn; try lia.
    - intros r In. reading In. destruct In as [[??]%(revocations_past _ Ok)|(name & [Named _] & ->)]; [by split;
        [lia|]|].
      split; [cbn; lia|]. destruct Named as [|Owned]; [by apply Known|].
      unfold walletsOf in Owned. unfold isEnrolled. cbn. read. eauto.
    - intros r e In Enrolled Owner. unfold revokedBetween. cbn. reading In. showing.
      destruct In as [In|(name & [? _] & ->)].
      { pose proof (barred_revoked _ Ok r e In Enrolled Owner) as Old. unfold revokedBetween in Old. read. eauto 6. }
      cbn in *. destruct (isRevoked ca (Enrolment_wallet e)) eqn:Was.
      + unfold isRevoked in Was. reading Was. destruct Was as (r & Old & ?).
        destruct (revocations_past _ Ok r Old). exists r. split_and!; auto; lia.
      + exists (mkRevocation (Enrolment_wallet e) (revision ca + 1)). cbn. split_and!; [|done|lia..]. right.
        eexists. split_and!; [right|by rewrite Was|done]. unfold walletsOf. showing. exists e. by subst.
    - intros l ?%(made_past _ Ok). lia.
    - intros name since r ?. apply eq_true_iff_eq. unfold revokedBetween. cbn.
      split; intros; cases; eauto 6; cbn in *; lia.
    - unfold isRevoked. cbn. intros. read. eauto.
  Qed.

  (** * Epochs and keys *)

  Lemma confirmed_keeps : Keeps ca (confirmed ca).
  Proof. keeps Ok. cbn. destruct (Authority_unconfirmed ca); lia. Qed.

  Lemma advanced_keeps : Authority_unconfirmed ca = false → Keeps ca (advanced ca).
  Proof.
    intros Confirmed. keeps Ok; cbn; rewrite ?Confirmed in *; try lia.
    - intros r [??]%(revocations_past _ Ok). split; [lia|done].
    - intros l ?%(made_past _ Ok). lia.
  Qed.

  Lemma rotated_keeps : Keeps ca (rotated ca).
  Proof.
    unfold rotated. branch; [by apply Keeps_refl|]. keeps Ok.
    - cbn. destruct (Authority_unconfirmed ca); lia.
    - intros e ?. apply same_members. unfold keysBy. cbn. split; intros; cases; auto; lia.
  Qed.

  (** * Layers and lists *)

  Lemma without_keeps d : Keeps ca (without ca d).
  Proof.
    assert (∀ l, is_made (without ca d) l → is_made ca l) by (unfold is_made; cbn; intros; cases; eauto).
    keeps Ok. intros. apply (made_past _ Ok). auto.
  Qed.

  Lemma crashed_keeps : Keeps ca (crashed ca).
  Proof.
    assert (∀ l, is_made (crashed ca) l → is_made ca l) by (unfold is_made; cbn; intros; cases; eauto).
    keeps Ok; cbn.
    - intros. apply (made_past _ Ok). auto.
    - intros. by read.
    - intros o In. reading In. destruct In as (old & ? & ->). branch; [done|by apply (orders_kept _ Ok)].
  Qed.

  Lemma sealing_keeps repairs d : all_on repairs → d ∈ Authority_drafts ca →
    sealVerdict ca repairs (Draft_layer d) = "done" → Keeps ca (sealing (without ca d) repairs (Draft_layer d)).
  Proof.
    intros On In. unfold sealVerdict, sealing. rewrite !On. cbn [andb]. branch as Fresh; [done|]. intros _.
    lazymatch goal with |- Keeps _ ?b => assert (∀ l, is_made b l → is_made ca l) end.
    { unfold is_made. cbn. intros. cases; eauto. }
    keeps Ok.
    - intros. apply (made_past _ Ok). auto.
    - cbn. intros. cases; auto; destruct Fresh; eauto.
  Qed.

  Lemma signing_keeps base top :
    top ∈ Authority_sealed ca → (∀ l, l ∈ base → l ∈ Authority_sealed ca) → covers base top = true →
    Layer_epoch top = Authority_epoch ca →
    RevocationList_revision (numbered ca (Q.length (Authority_signed ca))) ≤ Layer_revision top →
    Keeps ca (signing ca base top).
  Proof.
    intros Top Base Covers Epoch Newest. set (last := Q.length (Authority_signed ca)) in *.
    assert (∀ n, is_signed (signing ca base top) n ↔ is_signed ca n ∨ n = last + 1) as Signed.
    { intros. unfold is_signed. cbn. rewrite length_append. pose proof (length_natural (Authority_signed ca)). lia. }
    assert (∀ n, is_signed ca n → numbered (signing ca base top) n = numbered ca n) as Old.
    { intros n []. apply nth_old. lia. }
    assert (numbered (signing ca base top) (last + 1) =
      mkRevocationList (last + 1) (Layer_epoch top) (Layer_revision top) (Q.union base (Q.set [top]))) as New.
    { apply nth_new. lia. }
    unfold covers in Covers. reading Covers. destruct Covers as [[Epochs Below] Gapless].
    destruct (made_past _ Ok top (or_introl Top)).
    split_and!; [destruct (id Ok); split; try assumption|split; try unchanged|unchanged]; try (intros n;
      rewrite Signed).
    - intros [S| ->]; [rewrite Old by done; by eapply ListOk_later; [apply Ok|..]|]. rewrite New.
      split; cbn; [done|lia| |].
      + intros. cases; auto with lia.
      + intros r ?. destruct (decide (Layer_since top < r)); [exists top|destruct (Gapless r) as (l & ? & ?);
          [lia|exists l]];
          (split; [showing; auto|lia]).
    - intros m n ?. rewrite Signed. intros [S| ->].
      + rewrite !Old by (unfold is_signed in *; lia). by apply Ok.
      + destruct (decide (m = last + 1)) as [->|]; [done|].
        assert (is_signed ca m ∧ is_signed ca last) as [M L] by (unfold is_signed; lia).
        rewrite New, Old by done. cbn. destruct (lists_ok _ Ok m M), (lists_ordered _ Ok m last); [lia|done|lia].
    - auto.
    - cbn. intros. cases; auto.
    - intros o In Acknowledged. destruct (orders_kept _ Ok o In Acknowledged). by rewrite Old by auto.
    - auto.
  Qed.
End Steps.

Lemma ordered_keeps ca : CaOk ca → Keeps ca (ordered ca).
Proof. intros. eapply Keeps_then; [by apply noted_keeps|intros; by apply acknowledged_keeps]. Qed.

Lemma publishing_keeps ca n : CaOk ca → n ∈ Authority_publishable ca → Keeps ca (publishing ca n).
Proof.
  intros Ok ?. eapply Keeps_then; [|intros; by apply acknowledged_keeps]. keeps Ok; cbn.
  - intros. cases; [by apply (published_signed _ Ok)|by apply (publishable_signed _ Ok)].
  - intros. read. by apply (publishable_signed _ Ok).
  - showing. branch; auto.
  - intros o In Acknowledged. destruct (orders_kept _ Ok o In Acknowledged). split; [showing; auto|done].
Qed.
