(** A wallet that is not revoked gets in at an honest verifier, whatever has happened before. *)
Require Export Induction.

Section Service.
Context {parameters : Parameters}.

Definition terms a := (Attempt_wallet a, Attempt_request a, Attempt_challenge a).

(** What a true answer can do to an attempt. *)
Lemma answeredOnce_cases w id (a := attempt w id) (P : World → Prop) : Sound w → Attempt_phase a = "auditing" →
  (Attempt_strikes a + 1 < STRIKES →
    P (audits w id (Attempt_with_strikes (Attempt_with_phase a "spending") (Attempt_strikes a + 1)))) →
  (isRevoked (World_ca w) (Attempt_wallet a) = true →
    ∀ x, P (withAttempt (withWallet w (Attempt_wallet a) x) id (ended a "revoked"))) →
  P (discloses w id (Attempt_with_phase a "presenting")) → P (answeredOnce w id).
Proof.
  intros [L _ C] Phase Again Learns Passes. unfold answeredOnce, told, isBusy, hears, struck. fold a.
  rewrite Phase, (repaired _ L). literals. destruct (holds _ _ _) eqn:Found; [destruct (Challenge_doctored _)|];
    cbn [andb negb]; [|destruct (_ >=? _) eqn:Last; reading Last|]; cbn -[audits discloses withAttempt withWallet];
      literals; try done.
  - apply Learns. eapply last_strike; eauto using auditing_exists.
  - apply Again. lia.
Qed.

Lemma answeredOnce_idle w id : Attempt_phase (attempt w id) ≠ "auditing" → answeredOnce w id = w.
Proof. intros. unfold answeredOnce. by branch. Qed.

Lemma answeredOnce_outside w id : outside_clients (answeredOnce w id) = outside_clients w.
Proof. unfold answeredOnce. branch; [apply told_outside|done]. Qed.

Lemma answeredOnce_terms w id : Sound w → terms (attempt (answeredOnce w id) id) = terms (attempt w id).
Proof.
  intros S. destruct (decide (Attempt_phase (attempt w id) = "auditing")); [|by rewrite answeredOnce_idle].
  apply answeredOnce_cases; try done; intros; rewrite ?audits_eq by apply S; [repeat branch|..]; cbn;
    by rewrite get_put_same.
Qed.

Notation supply w a := (left (wallet w (Attempt_wallet a)) (RevocationList_epoch (numbered (World_ca w) (list_of a)))).

Lemma audits_go_on w id a : Sound w → isRevoked (World_ca w) (Attempt_wallet a) ≠ true → 0 < supply w a →
  let w' := audits w id a in
  attempt w' id = Attempt_with_key (Attempt_with_phase a "auditing") (next_key w a) ∧ supply w' a = supply w a - 1.
Proof.
  intros [L _ C] Active Enough. cbn zeta. rewrite audits_eq by done.
  branch as Believes; [by apply C in Believes|]. branch; [lia|]. split; [apply get_put_same|].
  revert Enough. cbn. unfold left. lookups. rewrite get_put_same. cbn. lookups. rewrite get_put_same. cbn. branch; lia.
Qed.

(** After [n] answers the attempt is presenting, or has [n] strikes and pseudonyms for the rest. *)
Definition is_on_course w id n := let a := attempt w id in
  Attempt_phase a = "presenting" ∨ Attempt_phase a = "auditing" ∧ Attempt_strikes a = n ∧ STRIKES - 1 - n ≤ supply w a.

Lemma answers_on_course n w id : Sound w → isRevoked (World_ca w) (Attempt_wallet (attempt w id)) ≠ true →
  is_on_course w id 0 →
  let w' := answers n w id in
  is_on_course w' id (Z.of_nat n) ∧ terms (attempt w' id) = terms (attempt w id) ∧
    outside_clients w' = outside_clients w.
Proof.
  intros S Active Start. induction n as [|n (Course & Terms & Outside)]; [done|]. cbn zeta. rewrite Nat.iter_succ.
  pose proof (answers_sound n w id S) as S'. revert dependent Course. revert S' Terms Outside.
  generalize (answers n w id).
  intros x S' Terms Outside Course. rewrite answeredOnce_terms, answeredOnce_outside by done. split; [|done].
  injection Terms as Wallet _ _. injection Outside as Ca _ _ _ _ _. rewrite <-Wallet, <-Ca in Active.
  destruct Course as [Phase|(Phase & Strikes & Enough)]; [rewrite answeredOnce_idle by congruence; by left|].
  apply answeredOnce_cases; [done|done| |done|left; cbn; by rewrite get_put_same].
  intros More. right. lazymatch goal with |- context [audits x id ?a] =>
    destruct (audits_go_on x id a) as [-> Less]; [done|done|cbn -[left]; lia|] end.
  cbn -[left audits] in *. split_and!; [done|lia..].
Qed.

Lemma answered_presents w id : Sound w → isRevoked (World_ca w) (Attempt_wallet (attempt w id)) ≠ true →
  is_on_course w id 0 →
  let w' := answered w id in
  Attempt_phase (attempt w' id) = "presenting" ∧ terms (attempt w' id) = terms (attempt w id) ∧
    outside_clients w' = outside_clients w.
Proof.
  intros S ??. rewrite answered_eq. destruct (answers_on_course (Z.to_nat STRIKES) w id) as ([|(Phase & ? & _)] & ?);
    try done.
  destruct (attempt_ok _ (clients _ (answers_sound (Z.to_nat STRIKES) w id S)) _ _ (auditing_exists _ _ Phase)) as [_ Ok].
  destruct (when_auditing _ _ _ _ Ok Phase) as (_ & [? _] & _). lia.
Qed.

(** An honest verifier admits what an honest client presents, while it honours the list and the nonce. *)
Lemma presenting_admitted w id (a := attempt w id) (v := verifier w (Request_origin (Attempt_request a))) :
  Sound w → Attempt_phase a = "presenting" → list_of a ∈ Verifier_honoured v →
  Challenge_nonce (Attempt_challenge a) ∈ Verifier_openNonces v →
    Attempt_phase (attempt (served w id []) id) = "admitted".
Proof.
  intros [L _ C] Phase Honoured ?.
  assert (World_attempts w !! id = Some a) as [_ Ok]%(attempt_ok _ C).
  { revert Phase. unfold a. rewrite get_lookup. by destruct (_ !! id). }
  destruct (sighting_ok _ C _ (when_presenting _ _ _ _ Ok Phase)) as (_ & _ & ? & ? & ? & [??]); [done|].
  unfold served. lookups. fold a v. branch as Empty; [rewrite Empty in Honoured; by read|]. rewrite Phase. literals.
  rewrite (proj2 (admitted_iff w _ _ L)).
  - unfold wordFor, told, isBusy. rewrite judged_attempts. fold a. rewrite Phase. literals.
    cbn -[withAttempt]. literals. cbn. by rewrite get_put_same.
  - split_and!; try done. apply not_true_is_false. by intros []%holds_only.
Qed.

Lemma gets_in w name request unlucky (v := verifier w (Request_origin request)) :
  Sound w → isRevoked (World_ca w) name ≠ true → Verifier_honoured v ≠ Q.set [] → Q.length unlucky < STRIKES →
  STRIKES ≤ left (wallet w name) (RevocationList_epoch (numbered (World_ca w) (Verifier_watermark v))) →
  getsIn w name request unlucky = true.
Proof.
  intros S Active Serving Plausible Enough. pose proof strikes_positive. unfold getsIn. cbn zeta. showing.
  destruct (inhabited_set _ Serving) as [? [? Newest]%(verifier_ok _ (verifiers _ S))].
  set (id := World_attemptsBegun w + 1). set (w0 := begun w name request).
  assert (Sound w0) as S0 by by apply begun_sound.
  assert (attempt w0 id = newAttempt name request) as Begun.
  { cbn. lookups. rewrite get_put_same. branch as Believes;
    [by apply (rightly_believed _ (clients _ S)) in Believes|done]. }
  (* The challenge *)
  assert (Sound (served w0 id unlucky)) as S1.
  { apply served_sound; [done| |done]. cbn. by rewrite lookup_put, decide_True. }
  set (c := mkChallenge (Verifier_watermark v) (World_nonces w + 1) false unlucky).
  set (n0 := withNonce w0 (Request_origin request)).
  set (a := Attempt_with_strikes (Attempt_with_challenge (Attempt_with_phase (newAttempt name request) "spending") c) 0).
  assert (served w0 id unlucky = told n0 id (Challenged c)) as Served.
  { unfold served. lookups. rewrite Begun. cbn [Attempt_phase Attempt_request newAttempt]. literals. by branch. }
  assert (told n0 id (Challenged c) = audits n0 id a) as Told.
  { unfold told. change (attempt n0 id) with (attempt w0 id). rewrite Begun. unfold isBusy, hears, challenged.
    cbn -[audits discloses withAttempt withWallet n0]. literals. rewrite (proj2 (Z.ltb_ge _ _)) by (fold v in H0; lia).
    cbn -[audits discloses withAttempt withWallet n0]. by literals. }
  pose proof (told_outside n0 id (Challenged c)) as Outside1. rewrite Served, Told in *.
  destruct (audits_go_on n0 id a) as [Auditing Less]; [by apply withNonce_sound|done|cbn -[left]; lia|].
  revert S1 Outside1 Auditing Less. generalize (audits n0 id a). intros w1 S1 [= Ca1 _ Verifiers1 _ _ _] Auditing Less.
  assert (verifier w1 (Request_origin request) =
    Verifier_with_openNonces v (Q.union (Verifier_openNonces v) (Q.set [World_nonces w + 1]))) as Verifier1.
  { rewrite Verifiers1, find_put, decide_True by done. by lookups. }
  (* The audit *)
  replace (served w1 id []) with (answered w1 id).
  2: { unfold served. lookups. rewrite Auditing. cbn -[told answered]. rewrite Verifier1. literals. branch; [done|].
  by branch. }
  destruct (answered_presents w1 id) as (? & Terms & [= _ _ Verifiers2 _ _ _]); [done|by rewrite Auditing, Ca1| |].
  { right. rewrite Auditing. cbn -[left] in *. split_and!; [done..|lia]. }
  (* The presentation *)
  rewrite Auditing in Terms. injection Terms as _ Request Challenge.
  apply presenting_admitted; [rewrite answered_eq; by apply answers_sound|done|..];
    rewrite Request, Challenge, Verifiers2, Verifier1; cbn; [done|showing; auto].
Qed.
End Service.
