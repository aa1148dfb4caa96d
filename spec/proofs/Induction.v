(** Every move keeps the ledger, the verifiers and the clients in order. *)
Require Export Reachable Verifiers Clients.

Section Induction.
Context {parameters : Parameters}.

Record Sound w : Prop := { ledger : Ledger w; verifiers : Verifiers w; clients : Clients w }.

Lemma verifier_step w w' : Sound w → Verifiers w' →
  (World_repairs w', World_ca w', World_issued w', World_contents w', World_wallets w', World_certifications w') =
  (World_repairs w, World_ca w, World_issued w, World_contents w, World_wallets w, World_certifications w) →
  (World_falsePositives w', World_attempts w', World_attemptsBegun w', World_sightings w') =
  (World_falsePositives w, World_attempts w, World_attemptsBegun w, World_sightings w) → Sound w'.
Proof.
  intros [L _ C] ? E [= E1 E2 E3 E4]. split; [by apply (ledger_same w)|done|]. injection E as _ E5 E6 _ E7 _.
  split; unfold SightingOk, is_spent, is_unlucky; rewrite ?E1, ?E2, ?E3, ?E4, ?E5, ?E6, ?E7; apply C.
Qed.

Definition outside_clients w :=
  (World_ca w, World_issued w, World_verifiers w, World_nonces w, World_enforcements w, World_admissions w).

Lemma client_step w w' : Sound w → Ledger w' ∧ Clients w' → outside_clients w' = outside_clients w → Sound w'.
Proof.
  intros [_ V _] [??] [= E1 E2 E3 E4 E5 E6]. split; [done| |done].
  split; unfold VerifierOk, was_cleared; rewrite ?E1, ?E2, ?E3, ?E4, ?E5, ?E6; apply V.
Qed.

Lemma told_outside w id word : outside_clients (told w id word) = outside_clients w.
Proof.
  unfold told. generalize (hears (attempt w id) (World_repairs w) word). intros a. unfold audits, discloses. cbn zeta.
  destruct (Q.contains (World_repairs w) F6);
    repeat lazymatch goal with |- outside_clients (if ?c then _ else _) = _ => destruct c end; reflexivity.
Qed.

Lemma told_sound w id word : Sound w → is_Some (World_attempts w !! id) → is_possible w id word →
  Sound (told w id word).
Proof. intros S ??. apply (client_step w); [done|apply told_ok; try done; apply S|apply told_outside]. Qed.

Lemma auditing_exists w id : Attempt_phase (attempt w id) = "auditing" → World_attempts w !! id = Some (attempt w id).
Proof. rewrite get_lookup. by destruct (_ !! id). Qed.

Lemma answeredOnce_sound w id : Sound w → Sound (answeredOnce w id).
Proof. intros. unfold answeredOnce. branch as Phase; [|done]. apply told_sound; [done| |done].
  by rewrite auditing_exists. Qed.

Notation answers n w id := (Nat.iter n (λ x, answeredOnce x id) w).
Lemma answered_eq w id : answered w id = answers (Z.to_nat STRIKES) w id.
Proof. unfold answered. by rewrite (repeats (λ x, answeredOnce x id)), Z.sub_0_r. Qed.
Lemma answers_sound n w id : Sound w → Sound (answers n w id).
Proof. induction n; [done|]. intros. apply answeredOnce_sound. auto. Qed.

Lemma withNonce_sound w name : Sound w → Sound (withNonce w name).
Proof. intros S. apply (verifier_step w); [done|apply withNonce_ok, S|done..]. Qed.

Lemma judged_sound w shown request : Sound w → Sound (judged w shown request).
Proof. intros S. apply (verifier_step w); [done|apply judged_ok; apply S|unfold judged; by branch..]. Qed.
Lemma judged_attempts w shown request : World_attempts (judged w shown request) = World_attempts w.
Proof. unfold judged. by branch. Qed.

Lemma presented_sound w shown : Sound w → Sound (World_with_presentations w shown).
Proof. intros S. apply (verifier_step w); [done|split; apply (verifiers _ S)|done..]. Qed.

Lemma begun_sound w name request : Sound w → Sound (begun w name request).
Proof. intros S. apply (client_step w); [done| |done]. split; [by apply (ledger_same w); [apply S|]|apply begun_ok, S].
  Qed.

Lemma wordFor_possible w id verdict : is_possible w id (wordFor verdict).
Proof. unfold wordFor. by repeat branch. Qed.

Lemma served_sound w id unlucky :
  Sound w → is_Some (World_attempts w !! id) → Q.length unlucky < STRIKES → Sound (served w id unlucky).
Proof.
  intros S ??. unfold served. lookups. branch; [by apply told_sound|]. branch; [|branch; [|branch]].
  - apply told_sound; [by apply withNonce_sound|done|]. split; [apply (verifier_ok _ (verifiers _ S))|done].
  - apply told_sound; [by apply judged_sound|by rewrite judged_attempts|apply wordFor_possible].
  - rewrite answered_eq. by apply answers_sound.
  - by apply told_sound.
Qed.

Lemma said_sound w id word : Sound w → is_Some (World_attempts w !! id) → Sound (said w id word).
Proof.
  intros. unfold said. rewrite answered_eq. branch; [by apply answers_sound|]. branch; [by apply answeredOnce_sound|].
  repeat branch; apply told_sound; try done. apply wordFor_possible.
Qed.

Lemma move_sound w m : Sound w → isEnabled w m = true → Sound (after w m).
Proof.
  intros S Enabled. pose proof S as [L V C]. destruct (is_ca_move m) eqn:Kind.
  { pose proof (ca_move w m L Enabled Kind) as M.
    split; [apply M|by eapply verifiers_after_ca|by eapply clients_after_ca]. }
  unfold after. destruct m; try discriminate; cbn [isEnabled resultOf] in *; unfold isPlausible in *; lookups; read.
  - (* Install *) branch; [done|]. apply (verifier_step w); [done| |done..]. apply installed_ok; [done| |lia].
    by apply (published_signed _ (ca_ok _ L)).
  - (* Retire *) apply (verifier_step w); [done|by apply retired_ok|done..].
  - (* ExpireNonces *) apply (verifier_step w); [done| |done..]. apply nonces_closed_ok; [done|]. intros. by read.
  - (* CrashVerifier *) apply (verifier_step w); [done|by apply emptied_ok|done..].
  - (* Begin *) by apply begun_sound.
  - (* Serve *) by apply served_sound.
  - (* CrashClient *) destruct Enabled. apply (client_step w); [done| |done].
    split; [by apply (ledger_same w)|by eapply ending_ok].
  - (* Offer *) apply told_sound; [done..|]. split; [by apply (published_signed _ (ca_ok _ L))|done].
  - (* Say *) by apply said_sound.
  - (* Replay *) by apply judged_sound.
  - (* Intrude *) by apply judged_sound, presented_sound, withNonce_sound.
Qed.

Lemma take_eq state m : take state m =
  if isEnabled (State_w state) m
  then Some {| State_w := after (State_w state) m; State_move := m; State_outcome :=
    Result_outcome (resultOf (State_w state) m) |}
  else None.
Proof. reflexivity. Qed.

Lemma new_sound : Sound (newWorld REPAIRS).
Proof. split; [apply new_ledger|apply new_verifiers|apply new_clients]. Qed.

Lemma reachable_sound state : reachable REPAIRS state → Sound (State_w state).
Proof.
  induction 1 as [|state m next _ S Taken]; [apply new_sound|]. rewrite take_eq in Taken.
  destruct (isEnabled _ m) eqn:Enabled; [|done]. injection Taken as <-. by apply move_sound.
Qed.
End Induction.

Notation answers n w id := (Nat.iter n (λ x, answeredOnce x id) w).
