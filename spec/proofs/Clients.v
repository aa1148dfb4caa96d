(** Honest clients: each pseudonym is audited once, by one attempt, and shown only if its list clears it. *)
Require Export Ledger.

Notation list_of a := (Challenge_list (Attempt_challenge a)).
Notation luck_of a := (Challenge_unlucky (Attempt_challenge a)).
Notation sighting id a disclosed := (mkSighting id (list_of a) (Attempt_key a) disclosed).

Section Clients.
Context {parameters : Parameters}.

Lemma strikes_positive : 1 ≤ STRIKES. Proof. pose proof someStrikes. by read. Qed.
Lemma restarts_natural : 0 ≤ RESTARTS. Proof. pose proof anyRestarts. by read. Qed.

(** * The step function, with every repair *)

Inductive Hears a : Word → Attempt → Prop :=
  | ends word how : how = "misbehaved" ∨ how = "unavailable" ∨ how = "admitted" → Hears a word (ended a how)
  | restarts word : Attempt_phase a = "asking" ∨ Attempt_phase a = "auditing" → 0 < Attempt_restarts a →
    Hears a word (Attempt_with_restarts (Attempt_with_phase a "asking") (Attempt_restarts a - 1))
  | accepts c : Attempt_phase a = "asking" → Challenge_doctored c = false → list_of a ≤ Challenge_list c →
    Hears a (Challenged c) (Attempt_with_strikes (Attempt_with_challenge (Attempt_with_phase a "spending") c) 0)
  | strikes : Attempt_phase a = "auditing" → Attempt_strikes a + 1 < STRIKES →
    Hears a (Proven true) (Attempt_with_strikes (Attempt_with_phase a "spending") (Attempt_strikes a + 1))
  | learns : Attempt_phase a = "auditing" → STRIKES ≤ Attempt_strikes a + 1 → Hears a (Proven true) (ended a "revoked")
  | passes found : Attempt_phase a = "auditing" → found && negb (Challenge_doctored (Attempt_challenge a)) = false →
    Hears a (Proven found) (Attempt_with_phase a "presenting").

Lemma hears_cases a repairs word : all_on repairs → isBusy a = true → Hears a word (hears a repairs word).
Proof.
  intros On Busy. unfold isBusy in Busy. reading Busy.
  assert (∀ word, Attempt_phase a = "asking" ∨ Attempt_phase a = "auditing" → Hears a word (restarted a)) as Restart.
  { intros. unfold restarted. branch; [apply ends; auto|apply restarts; [done|lia]]. }
  destruct word as [c|found| | | | |]; unfold hears, challenged, struck; rewrite ?On, ?andb_true_r; cbn [negb orb];
    try (apply ends; tauto).
  - branch as Asking; [apply ends; auto|apply dec_stable in Asking]. branch; [apply ends; auto|].
    branch; [auto|apply accepts; [done..|lia]].
  - branch as Auditing; [apply ends; auto|apply dec_stable in Auditing].
    destruct (found && _) eqn:Found; [|by apply passes]. destruct found; [|done].
    branch; [by apply learns|apply strikes; [done|lia]].
  - branch; [apply ends; auto|]. apply Restart. tauto.
Qed.

Notation epoch_of w a := (RevocationList_epoch (numbered (World_ca w) (list_of a))).
Definition next_key w a :=
  mkPseudonym (Attempt_wallet a) (epoch_of w a) (Holding_unspent (holding w (Attempt_wallet a) (epoch_of w a))).
Definition chance a key : gset Token :=
  if Attempt_strikes a <? Q.length (luck_of a) then Q.set [mkToken key (Q.nth (luck_of a) (Attempt_strikes a))] else Q.set [].

(** The world in which attempt [id] has taken a pseudonym. *)
Definition took w id a key :=
  World_with_falsePositives (sighted (spending w key) id (Attempt_with_key (Attempt_with_phase a "auditing") key) false)
    (Q.union (World_falsePositives w) (chance a key)).

Lemma audits_eq w id a : Ledger w → audits w id a =
  if Wallet_revoked (wallet w (Attempt_wallet a)) then withAttempt w id (ended a "revoked")
  else if left (wallet w (Attempt_wallet a)) (epoch_of w a) <=? 0 then withAttempt w id (ended a "exhausted")
  else took w id a (next_key w a).
Proof. intros L. unfold audits. rewrite !(repaired _ L). cbn zeta. lookups. by rewrite Z.add_0_r. Qed.

Lemma in_chance a key t : t ∈ chance a key ↔
  Attempt_strikes a < Q.length (luck_of a) ∧ t = mkToken key (Q.nth (luck_of a) (Attempt_strikes a)).
Proof. unfold chance. branch; split; intros; by read. Qed.

Lemma spending_holding w key name e : holding (spending w key) name e =
  if decide (Pseudonym_wallet key = name ∧ Pseudonym_epoch key = e)
  then Holding_with_unspent (holding w name e) (Pseudonym_index key + 1) else holding w name e.
Proof.
  cbn. lookups. rewrite get_put. case_decide; [subst|by rewrite decide_False by tauto].
  cbn. lookups. rewrite get_put. case_decide; [subst; by rewrite decide_True|by rewrite decide_False by tauto].
Qed.

Lemma spending_belief w key name : Wallet_revoked (wallet (spending w key) name) = Wallet_revoked (wallet w name).
Proof. cbn. lookups. rewrite get_put. by case_decide; subst. Qed.

Lemma next_unspent w a : ¬ is_spent w (next_key w a). Proof. unfold is_spent. cbn. lia. Qed.
Lemma took_spent w id a p : is_spent w p ∨ p = next_key w a → is_spent (took w id a (next_key w a)) p.
Proof.
  unfold is_spent. change (World_wallets (took _ _ _ ?k)) with (World_wallets (spending w k)). rewrite spending_holding.
  case_decide as Same; cbn in *; (intros [| ->]; cbn in *); [destruct Same as [-> ->]|..]; first [lia|tauto].
Qed.
Lemma next_issued w a : Ledger w → 0 < left (wallet w (Attempt_wallet a)) (epoch_of w a) →
  next_key w a ∈ World_issued w.
Proof.
  intros L. unfold left. lookups. branch; [done|]. intros.
  destruct (held_issued _ L (Attempt_wallet a) (epoch_of w a)) as [? Issued]. apply Issued. lia.
Qed.

(** * The invariant *)

Definition audits_by seen id := Q.length (Q.select seen (λ s,
  Q.eq (Sighting_attempt s) id && negb (Sighting_disclosed s))).

(** An attempt that has disclosed nothing, and has audited at most [used] pseudonyms since its last restart. *)
Definition Undisclosed seen id a used :=
  0 ≤ Attempt_restarts a ∧ audits_by seen id ≤ (RESTARTS - Attempt_restarts a) * STRIKES + used ∧
  ∀ s, s ∈ seen → Sighting_attempt s = id →
    Sighting_disclosed s = false ∧ Sighting_list s ≤ list_of a ∧ Pseudonym_wallet (Sighting_key s) = Attempt_wallet a.

Definition InHandshake a :=
  0 ≤ Attempt_strikes a < STRIKES ∧ Challenge_doctored (Attempt_challenge a) = false ∧ Q.length (luck_of a) < STRIKES.

Record AttemptOk seen (unlucky : gset Token) id a : Prop := {
  bounded : audits_by seen id ≤ (RESTARTS + 1) * STRIKES;
  when_asking : Attempt_phase a = "asking" → Undisclosed seen id a 0;
  when_auditing : Attempt_phase a = "auditing" →
    Undisclosed seen id a (Attempt_strikes a + 1) ∧ InHandshake a ∧ sighting id a false ∈ seen ∧
    ∀ seed, mkToken (Attempt_key a) seed ∈ unlucky → Attempt_strikes a < Q.length (luck_of a);
  when_presenting : Attempt_phase a = "presenting" → sighting id a true ∈ seen }.

Definition SightingOk w s := let key := Sighting_key s in let n := Sighting_list s in
  Sighting_attempt s ≤ World_attemptsBegun w ∧ is_spent w key ∧ key ∈ World_issued w ∧ is_signed (World_ca w) n ∧
  Pseudonym_epoch key = RevocationList_epoch (numbered (World_ca w) n) ∧
  (Sighting_disclosed s = true → revokes (World_ca w) n (Pseudonym_wallet key) ≠ true ∧ ¬ is_unlucky w n key).

Definition in_order s t := Sighting_attempt s = Sighting_attempt t →
  Sighting_disclosed s = false ∧ Sighting_list s ≤ Sighting_list t ∧
  Pseudonym_wallet (Sighting_key s) = Pseudonym_wallet (Sighting_key t).

Record Clients w : Prop := {
  unlucky_spent t : t ∈ World_falsePositives w → is_spent w (Token_key t);
  attempt_ok id a : World_attempts w !! id = Some a →
    id ≤ World_attemptsBegun w ∧ AttemptOk (World_sightings w) (World_falsePositives w) id a;
  sighting_ok s : s ∈ World_sightings w → SightingOk w s;
  one_attempt s t : s ∈ World_sightings w → t ∈ World_sightings w → Sighting_key s = Sighting_key t →
    Sighting_attempt s = Sighting_attempt t;
  sightings_ordered : Pairs in_order (World_sightings w);
  rightly_believed name : Wallet_revoked (wallet w name) = true → isRevoked (World_ca w) name = true }.

Lemma new_clients : Clients (newWorld REPAIRS).
Proof. split; cbn; try (intros *; by rewrite elem_of_nil); [intros; by read|done|apply Pairs_nil|done]. Qed.

Lemma clients_after_ca w w' : Ledger w → Clients w → CaMove w w' → Clients w'.
Proof.
  intros L C [_ A Issued Spent Belief [= E1 E2 E3 E4 _ _ _ _ _]].
  split; unfold is_spent; rewrite ?E1, ?E2, ?E3, ?E4; try apply C.
  - intros. rewrite Spent. by apply C.
  - intros s (? & ? & ? & ? & ? & ?)%(sighting_ok _ C). unfold SightingOk, is_spent, is_unlucky.
    rewrite E1, E3, Spent, (revokes_same _ _ _ _ (ca_ok _ L) A), (same_list _ _ A) by done.
    split_and!; auto. by apply A.
  - intros name. rewrite Belief. intros. by apply A, C.
Qed.

(** * Steps that send nothing *)

Lemma withAttempt_ok w id a : Clients w → id ≤ World_attemptsBegun w →
  AttemptOk (World_sightings w) (World_falsePositives w) id a → Clients (withAttempt w id a).
Proof.
  intros C ??. split; [apply C| |apply C..]. cbn. intros j b. rewrite lookup_put.
  case_decide; [intros [= <-]; by subst|apply C].
Qed.

Lemma ending_ok w id old a : Clients w → World_attempts w !! id = Some old →
  Attempt_phase a ≠ "asking" → Attempt_phase a ≠ "auditing" → Attempt_phase a ≠ "presenting" →
    Clients (withAttempt w id a).
Proof. intros C [? []]%(attempt_ok _ C) ???. by apply withAttempt_ok. Qed.

Lemma begun_ok w name request : Clients w → Clients (begun w name request).
Proof.
  intros C. pose proof strikes_positive. pose proof restarts_natural.
  assert (∀ s, s ∈ World_sightings w → Sighting_attempt s ≠ World_attemptsBegun w + 1) as New.
  { intros s [? _]%(sighting_ok _ C). lia. }
  assert (audits_by (World_sightings w) (World_attemptsBegun w + 1) = 0) as None.
  { apply count_none. intros s ?%New. showing. tauto. }
  apply (withAttempt_ok (World_with_attemptsBegun w (World_attemptsBegun w + 1))); [|done|].
  - split; [apply C| | |apply C..]; cbn.
    + intros id a [??]%(attempt_ok _ C). split; [lia|done].
    + intros s [??]%(sighting_ok _ C). split; [cbn; lia|done].
  - cbn. split; [nia|branch; try done..]. intros _. split_and!; [done|cbn; lia|]. by intros s ?%New.
Qed.

Lemma believes_ok w name : Ledger w → Clients w → isRevoked (World_ca w) name = true →
  let w' := withWallet w name (Wallet_with_revoked (wallet w name) true) in Ledger w' ∧ Clients w'.
Proof.
  intros L C ? w'. assert (∀ n, Wallet_holdings (wallet w' n) = Wallet_holdings (wallet w n)) as Same.
  { intros. cbn. rewrite get_put. by case_decide; subst. }
  split; [split; try apply L; intros ??; rewrite Same; apply L|].
  split; [|apply C| |apply C|apply C|]; unfold SightingOk, is_spent; intros x; rewrite ?Same; [apply C..|].
  cbn. rewrite get_put. case_decide; [by subst|apply C].
Qed.

(** * Steps that send something *)

(** What another attempt sends does not disturb this one. *)
Lemma bystander_ok seen (unlucky unlucky' : gset Token) id a s : AttemptOk seen unlucky id a → Sighting_attempt s ≠ id →
  (∀ t old, t ∈ unlucky' → old ∈ seen → Token_key t = Sighting_key old → t ∈ unlucky) →
  AttemptOk (Q.append seen s) unlucky' id a.
Proof.
  intros [? Asking Auditing Presenting] Other Luck.
  assert (audits_by (Q.append seen s) id = audits_by seen id) as Count.
  { unfold audits_by. rewrite count_append, eq_other by done. cbn. lia. }
  assert (∀ used, Undisclosed seen id a used → Undisclosed (Q.append seen s) id a used) as Quiet.
  { intros used (? & ? & ?). split_and!; [done|lia|]. intros t [| ->]%in_append; [auto|done]. }
  split; [lia|auto| |intros; showing; auto]. intros (? & ? & In & Bound)%Auditing.
  split_and!; [auto|done|showing; auto|]. intros seed ?. eapply (Bound seed), Luck; [done|exact In|done].
Qed.

Lemma took_ok w id a : Ledger w → Clients w → id ≤ World_attemptsBegun w → is_signed (World_ca w) (list_of a) →
  Undisclosed (World_sightings w) id a (Attempt_strikes a) → InHandshake a → next_key w a ∈ World_issued w →
  Ledger (took w id a (next_key w a)) ∧ Clients (took w id a (next_key w a)).
Proof.
  intros L C ?? (? & ? & Before) Handshake ?. pose proof (took_spent w id a) as Spent.
  pose proof (next_unspent w a) as Unspent.
  assert (∀ s, s ∈ World_sightings w → Sighting_key s ≠ next_key w a) as Fresh.
  { intros s (_ & ? & _)%(sighting_ok _ C). congruence. }
  assert (∀ t, t ∈ Q.union (World_falsePositives w) (chance a (next_key w a)) →
    t ∈ World_falsePositives w ∨ Token_key t = next_key w a ∧ Attempt_strikes a < Q.length (luck_of a)) as Luck.
  { intros t In. reading In. destruct In as [|[? ->]%in_chance]; auto. }
  split.
  { split; try apply L. intros name e. change (World_wallets _) with (World_wallets (spending w (next_key w a))).
    rewrite spending_holding. case_decide; [|apply L]. split; [cbn|apply (held_issued _ L)].
    pose proof (held_issued _ L (Attempt_wallet a) (epoch_of w a)). lia. }
  split.
  - intros t [?%(unlucky_spent _ C)|[]]%Luck; auto.
  - cbn -[next_key]. intros j b. rewrite lookup_put.
    case_decide; [subst j; intros [= <-]|intros [??]%(attempt_ok _ C)]; (split; [done|]).
    + assert (audits_by (Q.append (World_sightings w) (mkSighting id (list_of a) (next_key w a) false)) id =
        audits_by (World_sightings w) id + 1) by (unfold audits_by; rewrite count_append; cbn; by rewrite eq_same).
      split; [destruct Handshake; nia|done| |done]. intros _. split_and!; [|done|showing; auto|].
      * split_and!; [done|cbn -[next_key]; lia|]. intros s [| ->]%in_append; [by apply Before|done].
      * by intros seed [?%(unlucky_spent _ C)|[]]%Luck.
    + eapply bystander_ok; [done..|]. intros t old [|[]]%Luck ?%Fresh; congruence.
  - intros s [In| ->]%in_append; [|split_and!; auto; done].
    destruct (sighting_ok _ C s In) as (? & ? & ? & ? & ? & Clear). split_and!; auto. intros [? Lucky]%Clear.
    split; [done|]. intros (l & ? & [|[? _]]%Luck); [apply Lucky; by exists l|by apply (Fresh s)].
  - intros s t [S| ->]%in_append [T| ->]%in_append; [by apply C|by apply Fresh in S|apply Fresh in T; cbn;
      congruence|done].
  - apply Pairs_append; [apply C|]. intros s ??. by apply Before.
  - intros name. change (World_wallets _) with (World_wallets (spending w (next_key w a))). rewrite spending_belief.
    apply C.
Qed.

Lemma ledger_same w w' : Ledger w →
  (World_repairs w', World_ca w', World_issued w', World_contents w', World_wallets w', World_certifications w') =
  (World_repairs w, World_ca w, World_issued w, World_contents w, World_wallets w, World_certifications w) → Ledger w'.
Proof. intros L [= E1 E2 E3 E4 E5 E6]. split; unfold is_owed; rewrite ?E1, ?E2, ?E3, ?E4, ?E5, ?E6; apply L. Qed.

Lemma audits_ok w id old a : Ledger w → Clients w → World_attempts w !! id = Some old →
  is_signed (World_ca w) (list_of a) →
  Undisclosed (World_sightings w) id a (Attempt_strikes a) → InHandshake a →
    Ledger (audits w id a) ∧ Clients (audits w id a).
Proof.
  intros L C Old ???. rewrite audits_eq by done.
  do 2 (branch; [split; [by apply (ledger_same w)|by eapply ending_ok]|]).
  apply took_ok; try done; [by eapply (attempt_ok _ C)|apply next_issued; [done|lia]].
Qed.

Lemma discloses_ok w id a : Ledger w → Clients w → World_attempts w !! id = Some a → Attempt_phase a = "auditing" →
  holds w (list_of a) (Attempt_key a) = false → Clients (discloses w id (Attempt_with_phase a "presenting")).
Proof.
  intros L C [? Ok]%(attempt_ok _ C) Phase Absent. unfold discloses. rewrite (repaired _ L).
  destruct (when_auditing _ _ _ _ Ok Phase) as ((_ & _ & Before) & _ & Audited & _).
  destruct (sighting_ok _ C _ Audited) as (? & ? & ? & ? & ? & _).
  split; [apply C| | | | |apply C]; cbn.
  - intros j b. rewrite lookup_put. case_decide; [subst j; intros [= <-]|intros [??]%(attempt_ok _ C)]; (split;
      [done|]).
    + split; [|done..|intros _; showing; auto]. unfold audits_by. rewrite count_append, andb_false_r, Z.add_0_r.
      apply Ok.
    + by eapply bystander_ok.
  - intros s [| ->]%in_append; [by apply (sighting_ok _ C)|]. split_and!; try done. intros _. split.
    + intros ?. by rewrite holds_revoked in Absent.
    + intros Unlucky%holds_unlucky. change (holds w (list_of a) (Attempt_key a) = true) in Unlucky. congruence.
  - intros s t [S| ->]%in_append [T| ->]%in_append;
      [by apply C|exact (one_attempt _ C _ _ S Audited)|exact (one_attempt _ C _ _ Audited T)|done].
  - apply Pairs_append; [apply C|]. intros s In Same. destruct (Before s In Same) as (? & ? & ->).
    split_and!; [done..|]. symmetry. by apply (Before _ Audited).
Qed.

(** * A word from a verifier *)

(** What no verifier can get round: lists are signed, proofs are true, and chance is bounded. *)
Definition is_possible w id word :=
  match word with
  | Challenged c => is_signed (World_ca w) (Challenge_list c) ∧ Q.length (Challenge_unlucky c) < STRIKES
  | Proven found => found = holds w (list_of (attempt w id)) (Attempt_key (attempt w id))
  | _ => True
  end.

(** The last strike is never a false positive. *)
Lemma last_strike w id a : Ledger w → Clients w → World_attempts w !! id = Some a → Attempt_phase a = "auditing" →
  STRIKES ≤ Attempt_strikes a + 1 → holds w (list_of a) (Attempt_key a) = true →
    isRevoked (World_ca w) (Attempt_wallet a) = true.
Proof.
  intros L C [_ Ok]%(attempt_ok _ C) Phase ? Found.
  destruct (when_auditing _ _ _ _ Ok Phase) as ((_ & _ & Before) & (_ & _ & ?) & Audited & Luck).
  destruct (Before _ Audited eq_refl) as (_ & _ & <-).
  apply holds_only in Found as [|(l & _ & ?%Luck)];
    [by eapply between_revoked|lia|done|apply (sighting_ok _ C _ Audited)].
Qed.

Lemma told_ok w id word : Ledger w → Clients w → is_Some (World_attempts w !! id) → is_possible w id word →
  Ledger (told w id word) ∧ Clients (told w id word).
Proof.
  intros L C [a Old]. unfold told, is_possible. rewrite (get_Some _ _ _ Old).
  destruct (isBusy a) eqn:Busy; [|done]. destruct (attempt_ok _ C _ _ Old) as [? Ok]. pose proof strikes_positive.
  destruct (hears_cases a _ word (repaired _ L) Busy) as [word how How|word Phase|c Phase|Phase|Phase|found Phase Found];
    [destruct How as [->|[->| ->]]|..]; cbn -[audits discloses withAttempt withWallet]; literals; intros Possible;
    [split; [by apply (ledger_same w)|by eapply ending_ok]..| | | | |].
  - split; [by apply (ledger_same w)|]. apply withAttempt_ok; [done..|]. split; [apply Ok| |done..]. intros _.
    destruct Phase as [(? & ? & ?)%(when_asking _ _ _ _ Ok)|((? & ? & ?) & [? _] & _)%(when_auditing _ _ _ _ Ok)];
      (split_and!; [cbn; lia..|done]).
  - destruct Possible, (when_asking _ _ _ _ Ok Phase) as (? & ? & Before).
    eapply audits_ok; try done; [|split_and!; cbn; (done || lia)]. split_and!; [done..|].
    intros s In Same. destruct (Before s In Same) as (? & ? & ?). split_and!; cbn; (done || lia).
  - destruct (when_auditing _ _ _ _ Ok Phase) as (? & (? & ? & ?) & Audited & _).
    eapply audits_ok; try done; [apply (sighting_ok _ C _ Audited)|split_and!; cbn; (done || lia)].
  - lookups. destruct (believes_ok w (Attempt_wallet a)) as [L' C']; [done..|by eapply last_strike|].
    split; [by apply (ledger_same _ _ L')|by eapply ending_ok].
  - split; [unfold discloses; rewrite (repaired _ L); by apply (ledger_same w)|]. apply discloses_ok; try done.
    destruct (when_auditing _ _ _ _ Ok Phase) as (_ & (_ & Honest & _) & _). rewrite Honest, andb_true_r in Found.
    congruence.
Qed.
End Clients.
