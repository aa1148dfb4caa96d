(** Each invariant of the model follows from [Sound]. *)
Require Export Service Repeats.

Section Invariants.
Context {parameters : Parameters} (state : State) (R : reachable REPAIRS state).
Let w := State_w state.
Let S : Sound w := reachable_sound state R.
Let L := ledger w S.
Let V := verifiers w S.
Let C := clients w S.
Let Ok := ca_ok w L.

Lemma disclosed_absent s : s ∈ World_sightings w → Sighting_disclosed s = true →
  holds w (Sighting_list s) (Sighting_key s) ≠ true.
Proof. intros (_ & _ & _ & ? & _ & Clear)%(sighting_ok _ C) [??]%Clear. by intros []%holds_only. Qed.

(** No layer with a disclosed token's seed holds it, for that layer is one of the list's own. *)
Lemma marks_name_key s mark : s ∈ World_sightings w → mark ∈ marksOf w s →
  mark = SameKey (Sighting_key s) ∨ ∃ seed, mark = SameToken (mkToken (Sighting_key s) seed).
Proof.
  intros In. unfold marksOf. branch as Disclosed; intros Mark; reading Mark; [|cases; eauto].
  destruct Mark as [|(l & (? & (own & Own & ?) & ?) & _)]; [cases; eauto|]. destruct (disclosed_absent s); [done..|].
  destruct (sighting_ok _ C s In) as (_ & _ & _ & Signed & _).
  destruct (list_layers _ _ _ (lists_ok _ Ok _ Signed) own Own) as [? _].
  unfold holds. showing. exists own. by rewrite <-(seeds_apart _ Ok l own) at 2.
Qed.

Lemma unlinkable_holds : unlinkable state = true.
Proof.
  unfold unlinkable. fold w. showing. eapply Pairs_weaken; [apply C|]. intros s t Ins Int _.
  destruct (decide (Sighting_key s = Sighting_key t)); [left; by apply C|right].
  intros mark [->|[? ->]]%marks_name_key; try done; intros [|[]]%marks_name_key; (done || congruence).
Qed.

Lemma auditedBeforeDisclosure_holds : auditedBeforeDisclosure state = true.
Proof. unfold auditedBeforeDisclosure. showing. exact disclosed_absent. Qed.

Lemma auditable_holds : auditable state = true.
Proof. unfold auditable. showing. by intros s (_ & _ & _ & _ & _ & Clear)%(sighting_ok _ C) []%Clear. Qed.

Lemma silentOnceExposed_holds : silentOnceExposed state = true.
Proof.
  unfold silentOnceExposed. fold w. showing. eapply Pairs_weaken; [apply C|].
  intros s t (_ & _ & _ & [? _] & _)%(sighting_ok _ C) (_ & _ & _ & ? & _ & Clear)%(sighting_ok _ C) Order.
  intros [(_ & ? & ->)%Order [Active _]%Clear] Revoked. by eapply Active, revokes_later, Revoked.
Qed.

Lemma noAuditAfterRequest_holds : noAuditAfterRequest state = true.
Proof.
  unfold noAuditAfterRequest. showing. eapply Pairs_weaken; [apply C|]. intros s t _ _ Order ? [? _]%Order. congruence.
Qed.

Lemma oneSeedOneSet_holds : oneSeedOneSet state = true.
Proof. unfold oneSeedOneSet. showing. intros. by apply (seeds_apart _ Ok). Qed.

Lemma layersAreExact_holds : layersAreExact state = true.
Proof.
  unfold layersAreExact. fold w. showing. intros l ?. apply same_members. intros p.
  rewrite (layers_exact _ L) by by left. unfold is_owed. split; intros; by read.
Qed.

Lemma nth_signed i : 0 ≤ i < Q.length (Authority_signed (World_ca w)) →
  is_signed (World_ca w) (i + 1) ∧ Q.nth (Authority_signed (World_ca w)) i = numbered (World_ca w) (i + 1).
Proof. unfold is_signed, numbered. rewrite Z.add_simpl_r. split; [lia|done]. Qed.

Lemma listsCoverRevocations_holds : listsCoverRevocations state = true.
Proof.
  unfold listsCoverRevocations. fold w. showing. split; [|apply Ok].
  intros l (i & [Signed E]%nth_signed & ->)%in_nth.
  rewrite E, (list_number _ _ _ (lists_ok _ Ok _ Signed)). intros p ? []. by apply holds_revoked.
Qed.

Lemma listsInOrder_holds : listsInOrder state = true.
Proof.
  unfold listsInOrder. fold w. showing. intros i j ??.
  destruct (nth_signed i) as [I ->]; [lia|]. destruct (nth_signed j) as [J ->]; [lia|].
  rewrite (list_number _ _ _ (lists_ok _ Ok _ I)), (list_number _ _ _ (lists_ok _ Ok _ J)).
  destruct (lists_ordered _ Ok (i + 1) (j + 1)); [lia|done|lia].
Qed.

Lemma revocationSound_holds : revocationSound state = true.
Proof. unfold revocationSound. showing. intros a [? Clear]%(cleared _ V). split; [done|]. by intros n []%Clear. Qed.

Lemma noRollback_holds : noRollback state = true.
Proof. unfold noRollback. showing. intros e [_ ?]%(floors _ V). by lookups. Qed.

Lemma failsClosed_holds : failsClosed state = true.
Proof. unfold failsClosed, verdict. showing. intros origin _ Empty shown _. by branch. Qed.

Lemma noReplay_holds : noReplay state = true.
Proof. unfold noReplay. showing. split; [by intros a []%(redeemed _ V)|apply V]. Qed.

Lemma revokedClientsStayOut_holds : revokedClientsStayOut state = true.
Proof.
  unfold revokedClientsStayOut, walletsOf. showing. split; [apply L|].
  intros r ? name (e & [??] & ->). by apply (barred_revoked _ Ok).
Qed.

Lemma oneInvitationOneWallet_holds : oneInvitationOneWallet state = true.
Proof. unfold oneInvitationOneWallet. showing. intros. by apply (enrolments_apart _ Ok). Qed.

Lemma oneEpochOneKey_holds : oneEpochOneKey state = true.
Proof. unfold oneEpochOneKey. showing. by intros c []%(certified _ L). Qed.

Lemma oneRolloverOneEpoch_holds : oneRolloverOneEpoch state = true.
Proof. unfold oneRolloverOneEpoch. showing. apply (epochs_meant _ Ok). Qed.

Lemma mistakesAreRefused_holds : mistakesAreRefused state = true.
Proof.
  assert (∀ answer x y, answer ≠ "done" → Result_outcome (if Q.neq answer "done" then refused x answer else y) ≠ "done") as Refuses.
  { intros. by branch. }
  unfold mistakesAreRefused, isRefused. fold w. showing. cbn [resultOf]. split_and!.
  - intros r ?. apply Refuses. unfold invitationVerdict, isBarred. branch as Free; [done|]. destruct Free. eauto.
  - intros e ?. destruct (isRevoked _ _) eqn:Active; [by left|right]. apply Refuses.
    unfold invitationVerdict, walletsOf.
    branch; [done|]. branch as New; [done|]. destruct New. split; [done|]. exists (Enrolment_wallet e). rewrite Active.
    eauto.
  - branch; [done|lia].
  - intros d _. apply dec_stable. intros [? Signs]%Decidable.not_or. apply Signs, Refuses. unfold signVerdict.
    branch; [done|]. branch as Needed; [done|cbn in Needed; lia].
Qed.

Lemma safeToRepeat_holds : safeToRepeat state = true.
Proof.
  unfold safeToRepeat. showing. rewrite rollover_repeatable, rolloverTo_repeatable, rotate_repeatable.
  split_and!; [done..| |]; intros; [apply withdraw_repeatable|by rewrite revokeClient_repeatable,
    revokeWallet_repeatable].
Qed.

Lemma noFalseRevoked_holds : noFalseRevoked state = true.
Proof. unfold noFalseRevoked. showing. intros name _. lookups. apply (rightly_believed _ C). Qed.

Lemma boundedSpending_holds : boundedSpending state = true.
Proof. unfold boundedSpending. showing. intros id [a [_ []]%(attempt_ok _ C)]. assumption. Qed.

Lemma goodClientGetsIn_holds : goodClientGetsIn state = true.
Proof.
  unfold goodClientGetsIn. fold w. showing. intros name _ origin _. lookups. pose proof strikes_positive.
  lazymatch goal with |- ?Excused ∨ _ => destruct (decide Excused); [by left|right] end.
  intros unlucky Luck. apply gets_in; [done|tauto|tauto| |apply Z.nlt_ge; tauto].
  destruct Luck as [(l & _ & ->)| ->]; [|rewrite length_nil; lia].
  rewrite (repeats (λ seeds, Q.append seeds (Layer_seed l))).
  enough (∀ n, Q.length (Nat.iter n (λ seeds, Q.append seeds (Layer_seed l)) []) = Z.of_nat n) as -> by lia.
  intros k. induction k; [done|]. rewrite Nat.iter_succ, length_append. lia.
Qed.
End Invariants.

(** Proves that an invariant holds, by the lemma named after it. *)
Ltac holds :=
  lazymatch goal with
  | |- unlinkable _ = true => eapply unlinkable_holds
  | |- auditedBeforeDisclosure _ = true => eapply auditedBeforeDisclosure_holds
  | |- auditable _ = true => eapply auditable_holds
  | |- silentOnceExposed _ = true => eapply silentOnceExposed_holds
  | |- noAuditAfterRequest _ = true => eapply noAuditAfterRequest_holds
  | |- oneSeedOneSet _ = true => eapply oneSeedOneSet_holds
  | |- layersAreExact _ = true => eapply layersAreExact_holds
  | |- listsCoverRevocations _ = true => eapply listsCoverRevocations_holds
  | |- listsInOrder _ = true => eapply listsInOrder_holds
  | |- revocationSound _ = true => eapply revocationSound_holds
  | |- noRollback _ = true => eapply noRollback_holds
  | |- failsClosed _ = true => eapply failsClosed_holds
  | |- noReplay _ = true => eapply noReplay_holds
  | |- revokedClientsStayOut _ = true => eapply revokedClientsStayOut_holds
  | |- oneInvitationOneWallet _ = true => eapply oneInvitationOneWallet_holds
  | |- oneEpochOneKey _ = true => eapply oneEpochOneKey_holds
  | |- oneRolloverOneEpoch _ = true => eapply oneRolloverOneEpoch_holds
  | |- mistakesAreRefused _ = true => eapply mistakesAreRefused_holds
  | |- safeToRepeat _ = true => eapply safeToRepeat_holds
  | |- noFalseRevoked _ = true => eapply noFalseRevoked_holds
  | |- boundedSpending _ = true => eapply boundedSpending_holds
  | |- goodClientGetsIn _ = true => eapply goodClientGetsIn_holds
  end; eassumption.
