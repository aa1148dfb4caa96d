(** What the CA has issued, and what it has put in each layer. The heart of Lemma 1. *)
Require Export Authority.

Definition is_spent w p := Pseudonym_index p < Holding_unspent (holding w (Pseudonym_wallet p) (Pseudonym_epoch p)).
Definition is_owed w l p := p ∈ World_issued w ∧ Pseudonym_epoch p = Layer_epoch l ∧
  revokedBetween (World_ca w) (Pseudonym_wallet p) (Layer_since l) (Layer_revision l) = true.

Record Ledger w : Prop := {
  repaired : all_on (World_repairs w);
  ca_ok : CaOk (World_ca w);
  layers_exact l p : is_made (World_ca w) l → p ∈ Q.get (World_contents w) l ↔ is_owed w l p;
  issued_enrolled p : p ∈ World_issued w → isEnrolled (World_ca w) (Pseudonym_wallet p) = true;
  held_issued name e : 0 ≤ Holding_unspent (holding w name e) ∧
    ∀ i, 0 ≤ i < Holding_end (holding w name e) → mkPseudonym name e i ∈ World_issued w;
  certified c : c ∈ World_certifications w → Certification_epoch c ≤ Authority_epoch (World_ca w) + 1 ∧
    Certification_keyEpochs c = keysBy (World_ca w) (Certification_epoch c) }.

Lemma new_ledger : Ledger (newWorld REPAIRS).
Proof.
  split; [by intros []|apply new_ok|unfold is_made, is_owed; cbn; intros l p Made|cbn; intros; by read| |cbn; intros;
    by read].
  - cases. change (Q.get _ _) with (Q.set (@nil Pseudonym)). split; intros; by read.
  - intros. cbn. change (Q.get _ e) with (mkHolding 0 0). cbn. split; [done|lia].
Qed.

(** * What a list holds *)

Definition is_unlucky w n p :=
  ∃ l, l ∈ RevocationList_layers (numbered (World_ca w) n) ∧ mkToken p (Layer_seed l) ∈ World_falsePositives w.

Lemma layerHolds_iff w l p : Ledger w → l ∈ Authority_sealed (World_ca w) →
  layerHolds w l p = true ↔ is_owed w l p ∨ mkToken p (Layer_seed l) ∈ World_falsePositives w.
Proof. intros L ?. rewrite <-(layers_exact _ L) by by left. unfold layerHolds. split; intros; by read. Qed.

Lemma owed_revokes w n l p : Ledger w → is_signed (World_ca w) n → l ∈ RevocationList_layers (numbered (World_ca w) n) →
  is_owed w l p → revokes (World_ca w) n (Pseudonym_wallet p) = true.
Proof.
  intros [_ Ok _ _ _ _] S In (_ & _ & E). destruct (list_layers _ _ _ (lists_ok _ Ok n S) l In) as (_ & _ & ?).
  unfold revokes, revokedBetween in *. reading E. destruct E as (r & Old & [??] & ?).
  destruct (revocations_past _ Ok r Old). showing. exists r. split_and!; auto; lia.
Qed.

Lemma holds_only w n p : Ledger w → is_signed (World_ca w) n → holds w n p = true →
  revokes (World_ca w) n (Pseudonym_wallet p) = true ∨ is_unlucky w n p.
Proof.
  intros L S E. unfold holds in E. reading E. destruct E as (l & In & E).
  apply layerHolds_iff in E as [|]; [left; by eapply owed_revokes|right; by exists l|done|].
  by apply (lists_ok _ (ca_ok _ L) n S).
Qed.

Lemma holds_revoked w n p : Ledger w → is_signed (World_ca w) n → p ∈ World_issued w →
  Pseudonym_epoch p = RevocationList_epoch (numbered (World_ca w) n) →
  revokes (World_ca w) n (Pseudonym_wallet p) = true → holds w n p = true.
Proof.
  intros L S ?? E. destruct (lists_ok _ (ca_ok _ L) n S) as [_ _ Layers Covers].
  unfold revokes, revokedBetween in E. reading E. destruct E as (r & ? & [??] & ?).
  destruct (Covers (Revocation_revision r)) as (l & In & ?); [lia|]. destruct (Layers l In) as (? & ? & _).
  unfold holds. showing. exists l. split; [done|]. apply layerHolds_iff; [done..|]. left.
  split_and!; [done|congruence|]. unfold revokedBetween. showing. exists r. split_and!; auto; lia.
Qed.

Lemma holds_unlucky w n p : is_unlucky w n p → holds w n p = true.
Proof. intros (l & ? & ?). unfold holds, layerHolds. showing. eauto. Qed.

(** * The moves of the CA and of its administrator *)

Definition outside_ca w :=
  (World_falsePositives w, World_attempts w, World_attemptsBegun w, World_sightings w, World_presentations w,
   World_verifiers w, World_nonces w, World_enforcements w, World_admissions w).

Record CaMove w w' : Prop := {
  new_books : Ledger w';
  advances : Advances (World_ca w) (World_ca w');
  still_issued p : p ∈ World_issued w → p ∈ World_issued w';
  same_spent name e : Holding_unspent (holding w' name e) = Holding_unspent (holding w name e);
  same_belief name : Wallet_revoked (wallet w' name) = Wallet_revoked (wallet w name);
  same_outside : outside_ca w' = outside_ca w }.

Lemma CaMove_refl w : Ledger w → CaMove w w.
Proof. split; auto using Advances_refl. Qed.

Lemma CaMove_then a b c : CaMove a b → (Ledger b → CaMove b c) → CaMove a c.
Proof.
  intros [L ?? Spent Belief ?] Next. destruct (Next L) as [??? Spent' Belief' ?].
  split; intros; [done|by eapply Advances_trans|auto|by rewrite Spent'|by rewrite Belief'|congruence].
Qed.

Lemma keeps_move w ca : Ledger w → Keeps (World_ca w) ca → CaMove w (World_with_ca w ca).
Proof.
  intros L (Ok & A & Made). split; try unchanged. pose proof L as []. split; try assumption; cbn.
  - intros l p M%Made. unfold is_owed. cbn. rewrite (same_past _ _ A) by by apply L. by apply L.
  - intros. apply A. auto.
  - intros c [??]%(certified _ L). rewrite (same_keys _ _ A) by done. pose proof (later_epoch _ _ A). split; [lia|done].
Qed.

Lemma stocked_wallets w name e want other :
  wallet (stocked w name e want) other =
  if decide (name = other) then Wallet_with_epoch (toppedUp (wallet w name) e want) (Authority_epoch (World_ca w))
  else wallet w other.
Proof. cbn. lookups. apply get_put. Qed.

Lemma stocked_issued w name e want p :
  p ∈ World_issued (stocked w name e want) ↔ p ∈ World_issued w ∨
    ∃ i, 0 ≤ i < Holding_end (Q.get (Wallet_holdings (toppedUp (wallet w name) e want)) e) ∧ p = mkPseudonym name e i.
Proof.
  unfold stocked. lookups. cbn -[toppedUp].
  split; intros In; [reading In|showing]; (destruct In as [|(i & ? & ?)]; [by left|right; exists i; split; [lia|done]]).
Qed.

Lemma stocked_move w name e want : Ledger w → isEnrolled (World_ca w) name = true → isRevoked (World_ca w) name ≠ true →
  e ≤ Authority_epoch (World_ca w) + 1 → CaMove w (stocked w name e want).
Proof.
  intros L Enrolled Active Soon.
  assert (∀ n f, Holding_unspent (holding (stocked w name e want) n f) = Holding_unspent (holding w n f)) as Spent.
  { intros. rewrite stocked_wallets. case_decide; [subst|done]. cbn. rewrite get_put. lookups. by case_decide; subst. }
  split; [|apply Advances_refl|intros; apply stocked_issued; auto|done| |done].
  2: { intros. rewrite stocked_wallets. by case_decide; subst. }
  split; [apply L..| | | |].
  - intros l p M. etrans; [by apply L|]. unfold is_owed. rewrite stocked_issued. split; [tauto|].
    intros ([|(i & _ & ->)] & ? & Revoked); [done|]. by apply between_revoked in Revoked.
  - intros p [|(i & _ & ->)]%stocked_issued; [by apply L|done].
  - intros n f. rewrite Spent. split; [apply L|]. intros i. rewrite stocked_issued, stocked_wallets.
    case_decide; [subst|by left; apply L]. destruct (decide (e = f)) as [->|]; [right; by exists i|].
    cbn. rewrite get_put, decide_False by done. left. by apply L.
  - cbn. intros c In. reading In. destruct In as [| ->]; [by apply (certified _ L)|done].
Qed.

Lemma granted_move w name want : Ledger w → isEnrolled (World_ca w) name = true → isRevoked (World_ca w) name ≠ true →
  CaMove w (granted w name want).
Proof. intros. eapply CaMove_then; [|intros]; apply stocked_move; try assumption; cbn; lia. Qed.

Lemma filled_move w job l held : Ledger w → Layer_since l ≤ Layer_revision l ≤ revision (World_ca w) →
  (∀ p, p ∈ held ↔ is_owed w l p) → CaMove w (filled w job l held).
Proof.
  intros L ? Held. set (full := Layer_with_revision l (revision (World_ca w))).
  assert (∀ x, is_made (World_ca (filled w job l held)) x → is_made (World_ca w) x ∨ x = full) as Made.
  { unfold is_made. cbn. intros. cases; eauto. }
  split; [|split|..]; try unchanged. pose proof L as [_ Ok]. split; [apply L| | |apply L..].
  - recheck Ok. intros x [| ->]%Made; [auto|cbn; lia].
  - intros x p M%Made. cbn [filled World_contents World_with_contents]. rewrite get_put. fold full.
    case_decide; [subst x|apply L; by destruct M]. unfold is_owed, revokedBetween in *. cbn. split.
    + intros In. reading In. destruct In as [?%Held|]; read; (split_and!; [done..|]); showing; eexists; split_and!;
        eauto; lia.
    + intros (? & ? & E). reading E. destruct E as (r & ? & [??] & ?). showing.
      destruct (decide (Revocation_revision r ≤ Layer_revision l)); [left; apply Held|right];
        (split_and!; [done..|]); try showing; exists r; split_and!; auto; lia.
Qed.

Section Moves.
  Context {parameters : Parameters}.

  Definition is_ca_move m :=
    match m with
    | Invite _ | Withdraw _ | RevokeClient _ | RevokeWallet _ | RevokeFrom _ | Rollover | RolloverTo _ | Confirm _ | Rotate
    | Refresh | Enrol _ | Renew _ | Start _ | Extend _ | Seal _ | Sign _ | Publish _ | CrashAuthority => true
    | _ => false
    end.

  Lemma order_move w ca : Ledger w → Keeps (World_ca w) ca → CaMove w (World_with_ca w (ordered ca)).
  Proof. intros. apply keeps_move; [done|]. eapply Keeps_then; [done|apply ordered_keeps]. Qed.

  Lemma ca_move w m : Ledger w → isEnabled w m = true → is_ca_move m = true → CaMove w (after w m).
  Proof.
    intros L Enabled Kind. pose proof (ca_ok _ L) as Ok. unfold after.
    destruct m; try discriminate Kind; cbn [isEnabled resultOf] in *.
    - (* Invite *) branch; [by apply CaMove_refl|by apply keeps_move, invited_keeps].
    - (* Withdraw *) by apply keeps_move, withdrawn_keeps.
    - (* RevokeClient *) apply order_move, revoked_keeps; [done..|]. intros. by read.
    - (* RevokeWallet *) apply order_move, revoked_keeps; [done..|]. intros. read. by subst.
    - (* RevokeFrom *) apply order_move, revoked_keeps; [done..|]. intros. read. by subst.
    - (* Rollover *) apply order_move; [done|]. unfold rolledOver.
      branch; [by apply Keeps_refl|by apply advanced_keeps].
    - (* RolloverTo *) branch; [by apply CaMove_refl|]. apply order_move; [done|]. unfold rolledOverTo.
      branch; [by apply Keeps_refl|]. eapply Keeps_then; [by apply confirmed_keeps|intros; by apply advanced_keeps].
    - (* Confirm *) apply keeps_move; [done|]. branch; [by apply confirmed_keeps|by apply Keeps_refl].
    - (* Rotate *) by apply keeps_move, rotated_keeps.
    - (* Refresh *) by apply order_move, revised_keeps.
    - (* Enrol *) branch as Answer; [by apply CaMove_refl|]. apply dec_stable in Answer. reading Enabled.
      eapply CaMove_then; [by eapply keeps_move, enrolled_keeps|]. intros. apply granted_move; [done| |].
      + unfold isEnrolled. cbn. showing. eexists. by split; [right|].
      + unfold isRevoked. cbn. intros E. reading E. destruct E as (r & [_ ?]%(revocations_past _ Ok) & ?). congruence.
    - (* Renew *) branch; [by apply CaMove_refl|]. apply granted_move; congruence.
    - (* Start *) reading Enabled. eapply CaMove_then; [|intros; apply filled_move; [eassumption|cbn; lia|]].
      + apply keeps_move; [done|]. keeps Ok.
      + unfold is_owed, revokedBetween. cbn. split; intros; read. lia.
    - (* Extend *) reading Enabled. assert (is_made (World_ca w) (Draft_layer (ExtendArgs_draft e))) as M by (right;
        eauto).
      eapply CaMove_then; [by eapply keeps_move, without_keeps|]. intros.
      apply filled_move; [done|by apply (made_past _ Ok)|intros; by apply (layers_exact _ L)].
    - (* Seal *) reading Enabled. branch as Answer; (apply keeps_move; [done|]); [by apply without_keeps|].
      apply dec_stable in Answer. apply sealing_keeps; try done. apply L.
    - (* Sign *) reading Enabled. destruct Enabled as [[? Base] ?].
      branch as Answer; (apply keeps_move; [done|]); [by apply without_keeps|]. apply dec_stable in Answer.
      revert Answer.
      unfold signVerdict. branch as Newest; [done|]. branch; [done|]. intros Answer.
      eapply Keeps_then; [apply sealing_keeps; try done; apply L|]. intros. apply signing_keeps; try done.
      + cbn. showing. auto.
      + cbn. intros. showing. auto.
      + revert Answer. unfold sealVerdict. branch; [done|]. branch as Epoch; [done|]. by apply dec_stable in Epoch.
      + by apply Z.nlt_ge in Newest.
    - (* Publish *) reading Enabled. by apply keeps_move, publishing_keeps.
    - (* CrashAuthority *) by apply keeps_move, crashed_keeps.
  Qed.
End Moves.
