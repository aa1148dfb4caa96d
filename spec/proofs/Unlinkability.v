(** Every round of the game that keeps within the limits leaves the two worlds alike. *)
Require Export Alike.

Section Unlinkability.
Context {parameters : Parameters} (a b : string) (a_honest : a ∉ HOSTILE_WALLETS) (b_honest : b ∉ HOSTILE_WALLETS).
Notation Alike := (Alike a b).
Notation in_pair := (in_pair a b).

Lemma pair_honest name : in_pair name → name ∉ HOSTILE_WALLETS. Proof. by intros [-> | ->]. Qed.

(** * The CA's moves *)

Lemma stocked_same L R name e want : same_stock a b L R →
  same_stock a b (stocked L name e want) (stocked R name e want).
Proof.
  intros (Ca & ? & Wallets & Hostile). split_and!; [done..| |].
  - intros other ?. rewrite !stocked_wallets, Ca. case_decide; subst; by rewrite Wallets.
  - intros p Own. rewrite !stocked_issued, (Hostile p Own).
    destruct (decide (in_pair name)) as [?%pair_honest|]; [|by rewrite Wallets].
    unfold is_hostile in Own. reading Own. split; (intros [|(? & _ & ->)]; [by left|done]).
Qed.

Lemma granted_same L R name want : same_stock a b L R → same_stock a b (granted L name want) (granted R name want).
Proof. intros Same. unfold granted. rewrite (proj1 Same). by do 2 apply stocked_same. Qed.

Definition traced w m := match m with
  | RevokeFrom m => Some (Pseudonym_wallet (Presentation_key (Q.nth (World_presentations w) (RevokeFromArgs_presentation m))))
  | _ => None
  end.

Lemma ca_move_same L R m : is_ca_move m = true → same_stock a b L R → traced R m = traced L m →
  same_stock a b (after L m) (after R m) ∧ Result_outcome (resultOf R m) = Result_outcome (resultOf L m).
Proof.
  intros Kind Same Traced. pose proof Same as (Ca & Repairs & ? & ?). unfold after.
  destruct m; try discriminate Kind; cbn [resultOf]; unfold drafted, extended, filled;
    cbn [World_ca World_with_ca]; try injection Traced as ->; rewrite ?Ca, ?Repairs;
    try lazymatch goal with |- context [Result_world (if ?c then _ else _)] => destruct c end;
    (split; [|reflexivity]); try lazymatch goal with |- context [granted] => apply granted_same end;
    (split_and!; [first [assumption|reflexivity]|assumption..]).
Qed.

Lemma alike_after_ca ids ρ L R L' R' : Sound L → Alike ids ρ L R → CaMove L L' → CaMove R R' → same_stock a b L' R' →
  Alike ids ρ L' R'.
Proof.
  intros [[_ Ok] _ _] A [_ Later IssuedL SpentL BeliefL [= L1 L2 L3 L4 L5 L6 L7 _ _]]
    [_ _ IssuedR SpentR BeliefR [= R1 R2 R3 R4 R5 R6 R7 _ _]] ?.
  split; unfold Matched, same_luck, is_spent; rewrite ?L1, ?L2, ?L3, ?L4, ?L5, ?L6, ?L7, ?R1, ?R2, ?R3, ?R4, ?R5, ?R6,
    ?R7;
    [done|apply A..| |apply A| |apply A|apply A|apply A|apply A].
  - intros. rewrite BeliefL, BeliefR. apply A.
  - intros n p q ((? & Issued & ? & Twins) & ? & ? & In & ? & ?)%(linked _ _ _ _ _ _ A). rewrite SpentL, SpentR.
    pose proof (proj1 Issued In). split_and!; auto; [split; auto|].
    destruct Twins as [|(? & ? & ? & ? & ?)]; [by left|right]. rewrite !(revokes_same _ _ _ _ Ok Later) by done.
    split_and!; try done. by apply Later.
Qed.

(** * Verifiers *)

Lemma withVerifier_alike ids ρ L R name v : Alike ids ρ L R →
  Alike ids ρ (withVerifier L name v) (withVerifier R name v).
Proof. intros []. split; try assumption. cbn. congruence. Qed.

Lemma withNonce_alike ids ρ L R name : Alike ids ρ L R → Alike ids ρ (withNonce L name) (withNonce R name).
Proof. intros []. split; try assumption; cbn; lookups; congruence. Qed.

Lemma judged_alike ids ρ L R s t request : Sound L → Sound R → Alike ids ρ L R → shown_alike ρ s t →
  Alike ids ρ (judged L s request) (judged R t request).
Proof.
  intros ?? A Shown. unfold judged. erewrite (same_verdict a b _ _ L R) by done. branch; [|done].
  destruct Shown as (? & -> & _), A. split; try assumption. cbn. lookups. congruence.
Qed.

Lemma presented_alike ids ρ L R s t : Alike ids ρ L R → shown_alike ρ s t →
  Alike ids ρ (World_with_presentations L (Q.append (World_presentations L) s))
              (World_with_presentations R (Q.append (World_presentations R) t)).
Proof. intros [] ?. split; try assumption. by apply Forall2_append. Qed.

(** * Clients *)

Lemma withAttempt_alike ids ρ L R id x y : Alike ids ρ L R → attempts_alike a b ids ρ id x y →
  Alike ids ρ (withAttempt L id x) (withAttempt R id y).
Proof. intros [] ?. split; try assumption. intros j. cbn. rewrite !lookup_put.
  case_decide; [subst; by constructor|done]. Qed.

Lemma keyless_alike ids ρ L R id x name q : Alike ids ρ L R → owners_alike a b ids id (Attempt_wallet x) name →
  Attempt_phase x ≠ "auditing" → Attempt_phase x ≠ "presenting" →
  Alike ids ρ (withAttempt L id x) (withAttempt R id (renamed x name q)).
Proof. intros. apply withAttempt_alike; [done|]. exists name, q. tauto. Qed.

Lemma sighted_alike ids (ρ : Renaming) L R id x name q disclosed : Alike ids ρ L R →
  owners_alike a b ids id (Attempt_wallet x) name →
  ρ (list_of x) (Attempt_key x) q → Alike ids ρ (sighted L id x disclosed) (sighted R id (renamed x name q) disclosed).
Proof.
  intros A ??. destruct (withAttempt_alike ids ρ L R id x (renamed x name q)); [done|by exists name, q|].
  split; try assumption. apply Forall2_append; [apply A|by exists q].
Qed.

(** Both worlds spend a pseudonym, with the same luck, and the renaming takes in the two. *)
Lemma took_alike ids ρ L R id x name k (y := renamed x name k) (p := next_key L x) (q := next_key R y) :
  Sound L → Sound R → Alike ids ρ L R → owners_alike a b ids id (Attempt_wallet x) name →
  twins a b (World_ca L) (list_of x) (Attempt_wallet x) name → p ∈ World_issued L → q ∈ World_issued R →
  ∃ ρ', Alike ids ρ' (took L id x p) (took R id y q).
Proof.
  intros SL SR A Owners Twins ??. pose proof (stock _ _ _ _ _ _ A) as (Ca & ? & Wallets & ?).
  exists (λ n p' q', ρ n p' q' ∨ n = list_of x ∧ p' = p ∧ q' = q).
  pose proof (next_unspent L x : ¬ is_spent L p) as P. pose proof (next_unspent R y : ¬ is_spent R q) as Q.
  assert (is_hostile p = false ∧ is_hostile q = false) as [??] by (split; unfold is_hostile; showing; apply Owners).
  set (L' := World_with_falsePositives (spending L p) (Q.union (World_falsePositives L) (chance x p))).
  set (R' := World_with_falsePositives (spending R q) (Q.union (World_falsePositives R) (chance y q))).
  assert (∀ p' q', same_luck L R p' q' → p' = p ↔ q' = q → same_luck L' R' p' q') as Luck.
  { intros p' q' Old Both seed. cbn -[p q]. rewrite !(has_union _ _ _ _ _ (iff_refl _) (in_chance _ _ _) : _ ↔
    _), (Old seed).
    cbn -[p q]. split; (intros [|[? [= E ->]]]; [by left|right]); apply Both in E as ->; done. }
  apply (sighted_alike _ _ L' R' id (Attempt_with_key (Attempt_with_phase x "auditing") p) name q false); [|done|auto].
  split; [split_and!; try assumption|apply A..| | | | | | |].
  - intros other Outside. cbn -[p q]. lookups. rewrite !get_put. change (Pseudonym_wallet q) with name.
    change (Pseudonym_wallet p) with (Attempt_wallet x). destruct Twins as [<-|(? & ? & _)].
    + case_decide; [subst other|auto]. unfold p, q, next_key. cbn -[spent]. by rewrite Ca, Wallets.
    + rewrite !decide_False by congruence. auto.
  - intros other. etrans; [apply (spending_belief R)|]. etrans; [apply A|]. symmetry. apply (spending_belief L).
  - intros key ?. apply Luck; [by apply A|]. split; congruence.
  - intros n p' q' [((? & ? & ? & ?) & ? & ? & ? & ? & ?)%(linked _ _ _ _ _ _ A)|(-> & -> & ->)].
    + split_and!; [split_and!|apply (took_spent L id x); auto|apply (took_spent R id y); auto|..]; try assumption.
      apply Luck; [done|]. split; congruence.
    + split_and!; [split_and!|apply (took_spent L id x); auto|apply (took_spent R id y); auto|..]; try assumption.
      * cbn. by rewrite Ca.
      * done.
      * apply Luck; [|done]. intros seed.
        split; [intros ?%(unlucky_spent _ (clients _ SL))|intros ?%(unlucky_spent _ (clients _ SR))]; done.
  - intros n m p1 q1 p2 q2 [One|(_ & -> & ->)] [Two|(_ & -> & ->)]; [by eapply (one_to_one _ _ _ _ _ _ A)| | |done];
      [apply A in One as (_ & ? & ? & _)|apply A in Two as (_ & ? & ? & _)]; split; congruence.
  - eapply Forall2_impl; [apply A|]. intros s t (key & ? & ?). exists key. auto.
  - eapply Forall2_impl; [apply A|]. intros s t (key & ? & []); exists key; unfold is_shown; auto.
  - intros j. change (World_attempts L') with (World_attempts L). change (World_attempts R') with (World_attempts R).
    destruct (same_attempts _ _ _ _ _ _ A j) as [?? (other & key & ? & ? & ?)|]; constructor. exists other, key. auto.
Qed.

(** The limits, as they bear on one attempt. *)
Definition is_fair (ids : gset Z) w id := let x := attempt w id in
  (in_pair (Attempt_wallet x) → Attempt_phase x ≠ "exhausted") ∧
  (id ∈ ids → Attempt_phase x ≠ "revoked" ∧ ∀ name, in_pair name → revokes (World_ca w) (list_of x) name ≠ true).

(** If attempt [id] has kept within the limits in both worlds, they are alike. *)
Definition Close ids id L R := is_fair ids L id → is_fair ids R id → ∃ ρ, Alike ids ρ L R.

Lemma close_alike ids ρ id L R : Alike ids ρ L R → Close ids id L R. Proof. by exists ρ. Qed.

Lemma fair_ending ids w id x : is_fair ids (withAttempt w id x) id →
  (in_pair (Attempt_wallet x) → Attempt_phase x ≠ "exhausted") ∧ (id ∈ ids → Attempt_phase x ≠ "revoked").
Proof. unfold is_fair. cbn. rewrite get_put_same. tauto. Qed.

Lemma audits_close ids ρ L R id x name k : Sound L → Sound R → Alike ids ρ L R →
  owners_alike a b ids id (Attempt_wallet x) name →
  is_signed (World_ca L) (list_of x) → Close ids id (audits L id x) (audits R id (renamed x name k)).
Proof.
  intros SL SR A Owners Signed. pose proof (stock _ _ _ _ _ _ A) as (Ca & _ & Wallets & _).
  pose proof (next_issued L x (ledger _ SL)) as IssuedL.
  pose proof (next_issued R (renamed x name k) (ledger _ SR)) as IssuedR.
  rewrite !audits_eq by (apply SL || apply SR).
  cbn [Attempt_wallet Attempt_challenge renamed Attempt_with_key Attempt_with_wallet] in *.
  rewrite Ca, (same_beliefs _ _ _ _ _ _ A) in *. pose proof Owners as (_ & _ & Same).
  assert (∀ how, how = "revoked" ∨ how = "exhausted" →
    Close ids id (withAttempt L id (ended x how)) (withAttempt R id (ended (renamed x name k) how))) as Ends.
  { intros how How. eapply close_alike, (keyless_alike _ _ _ _ _ (ended x how)); try done;
    by destruct How as [-> | ->]. }
  (* A wallet that refuses does so in both worlds, or else a limit is crossed. *)
  branch as KnowsL.
  { destruct Same as [<-|(? & _)]; [rewrite KnowsL; auto|]. intros [_ Fair]%fair_ending. by destruct Fair. }
  destruct (Wallet_revoked (wallet L name)) eqn:KnowsR.
  { destruct Same as [|(? & _)]; [congruence|]. intros _ [_ Fair]%fair_ending. by destruct Fair. }
  assert (in_pair (Attempt_wallet x) ∧ in_pair name ∨ wallet R name = wallet L (Attempt_wallet x)) as Supply.
  { destruct Same as [<-|]; [|tauto]. destruct (decide (in_pair (Attempt_wallet x))); auto. }
  branch as OutL.
  { destruct Supply as [[? _]| ->]; [intros [Fair _]%fair_ending; by destruct Fair|]. branch; [auto|done]. }
  branch as OutR.
  { destruct Supply as [[_ ?]|E]; [intros _ [Fair _]%fair_ending; by destruct Fair|by rewrite E in OutR]. }
  intros [_ Fair] _. eapply took_alike; [done..| |apply IssuedL; lia|apply IssuedR; lia].
  destruct Same as [|(Hidden & ? & ?)]; [by left|right]. destruct (Fair Hidden) as [_ Clear].
  cbn in Clear. rewrite get_put_same in Clear. split_and!; try done; by apply Clear.
Qed.

Lemma hears_renamed x name key repairs word : hears (renamed x name key) repairs word = renamed (hears x repairs word) name key.
Proof.
  destruct word; unfold hears, challenged, struck, restarted;
    cbn [renamed Attempt_with_key Attempt_with_wallet Attempt_phase Attempt_challenge Attempt_strikes Attempt_restarts];
    repeat lazymatch goal with |- (if ?c then _ else _) = _ => destruct c end; reflexivity.
Qed.

Lemma told_close ids ρ L R id word : Sound L → Sound R → Alike ids ρ L R → is_Some (World_attempts L !! id) →
  is_possible L id word → Close ids id (told L id word) (told R id word).
Proof.
  intros SL SR A [x Old]. pose proof (same_attempts _ _ _ _ _ _ A id) as Attempts. rewrite Old in Attempts.
  destruct (World_attempts R !! id) as [y|] eqn:New; [|by inversion Attempts].
  assert (attempts_alike a b ids ρ id x y) as (name & q & -> & Owners & Linked) by by inversion Attempts.
  unfold told, is_possible. rewrite (get_Some _ _ _ Old), (get_Some _ _ _ New), hears_renamed.
  destruct (stock _ _ _ _ _ _ A) as (? & Repairs & Wallets & ?). rewrite Repairs.
  change (isBusy (renamed x _ _)) with (isBusy x).
  destruct (isBusy x) eqn:Busy; [|intros; by eapply close_alike]. pose proof (repaired _ (ledger _ SL)) as On.
  change (Attempt_phase (renamed ?z _ _)) with (Attempt_phase z).
  destruct (hears_cases x _ word On Busy) as [word how How|word Phase|c Phase|Phase|Phase|found Phase Found];
    [destruct How as [->|[->| ->]]|..];
    cbn [Attempt_phase ended Attempt_with_phase Attempt_with_restarts Attempt_with_strikes Attempt_with_challenge];
      literals;
    intros Possible; [by eapply close_alike, keyless_alike..| | | |].
  - eapply audits_close; try done. apply Possible.
  - eapply audits_close; try done. destruct (attempt_ok _ (clients _ SL) _ _ Old) as [_ Ok].
    destruct (when_auditing _ _ _ _ Ok Phase) as (_ & _ & Audited%(sighting_ok _ (clients _ SL)) & _). apply Audited.
  - pose proof Owners as (_ & _ & [<-|[? _]]); [|intros [_ Fair]%fair_ending; by destruct Fair].
    eapply close_alike, keyless_alike; [|done..].
    cbn [Attempt_wallet renamed ended Attempt_with_key Attempt_with_wallet Attempt_with_phase].
    lookups. set (L' := withWallet L _ _). set (R' := withWallet R _ _).
    assert (∀ n, Wallet_holdings (wallet L' n) = Wallet_holdings (wallet L n) ∧
                 Wallet_holdings (wallet R' n) = Wallet_holdings (wallet R n)) as Holdings.
    { intros. cbn. rewrite !get_put. by case_decide; subst. }
    split; [split_and!; try assumption|apply A..| |apply A| |apply A|apply A|apply A|apply A].
    + intros other ?. cbn. rewrite !get_put. case_decide; subst; by rewrite Wallets.
    + intros other. cbn. rewrite !get_put. case_decide; [done|apply A].
    + intros n p' q'. unfold is_spent. rewrite (proj1 (Holdings _)), (proj2 (Holdings _)). apply A.
  - eapply close_alike. unfold discloses. rewrite Repairs, On.
    apply (presented_alike _ ρ (sighted L id (Attempt_with_phase x "presenting") true)
                               (sighted R id (renamed (Attempt_with_phase x "presenting") name q) true)).
    + apply sighted_alike; auto.
    + exists q. split; [done|left; auto].
Qed.

Lemma fair_before ids w id : Sound w → is_fair ids (answeredOnce w id) id → is_fair ids w id.
Proof.
  intros S. destruct (decide (Attempt_phase (attempt w id) = "auditing")) as [Phase|]; [|by rewrite answeredOnce_idle].
  pose proof (answeredOnce_terms w id S) as [= _ _ Challenge].
  pose proof (answeredOnce_outside w id) as [= Ca _ _ _ _ _].
  unfold is_fair. cbn zeta. rewrite Phase, Challenge, Ca. intros [_ Fair]. split; [done|]. by intros [_ ?]%Fair.
Qed.

Lemma attempt_alike ids ρ L R id : Alike ids ρ L R → is_Some (World_attempts L !! id) →
  attempts_alike a b ids ρ id (attempt L id) (attempt R id).
Proof. intros A. rewrite !get_lookup. destruct (same_attempts _ _ _ _ _ _ A id); [done|by intros []]. Qed.

Lemma answeredOnce_close ids L R id : Sound L → Sound R → Close ids id L R →
  Close ids id (answeredOnce L id) (answeredOnce R id).
Proof.
  intros SL SR Before FairL FairR. destruct Before as [ρ A]; [by apply fair_before..|]. revert FairL FairR.
  unfold answeredOnce. erewrite (same_phase a b _ _ L R) by done. branch as Phase; [|by eapply close_alike].
  pose proof (auditing_exists _ _ Phase) as Old.
  destruct (attempt_alike _ _ _ _ id A) as (name & q & -> & _ & Linked); [done|].
  destruct (attempt_ok _ (clients _ SL) _ _ Old) as [_ Ok].
  destruct (when_auditing _ _ _ _ Ok Phase) as (_ & _ & Audited%(sighting_ok _ (clients _ SL)) & _).
  erewrite (same_holds a b _ _ L R) by first [done|apply A; auto|apply Audited]. by eapply told_close.
Qed.

Lemma answered_close ids ρ L R id : Sound L → Sound R → Alike ids ρ L R → Close ids id (answered L id) (answered R id).
Proof.
  intros. rewrite !answered_eq. induction (Z.to_nat STRIKES); [by eapply close_alike|].
  rewrite !Nat.iter_succ. apply answeredOnce_close; auto using answers_sound.
Qed.

Lemma said_close ids ρ L R id word : Sound L → Sound R → Alike ids ρ L R → is_Some (World_attempts L !! id) →
  Close ids id (said L id word) (said R id word).
Proof.
  intros. unfold said. branch; [by eapply answered_close|]. branch; [by eapply answeredOnce_close, close_alike|].
  repeat branch; eapply told_close; try done. apply wordFor_possible.
Qed.

Lemma served_close ids ρ L R id unlucky : Sound L → Sound R → Alike ids ρ L R → is_Some (World_attempts L !! id) →
  Q.length unlucky < STRIKES → Close ids id (served L id unlucky) (served R id unlucky).
Proof.
  intros SL SR A Exists ?. unfold served. destruct (attempt_alike _ _ _ _ id A Exists) as (name & q & -> & _ & Linked).
  cbn [renamed Attempt_with_key Attempt_with_wallet Attempt_phase Attempt_challenge Attempt_request]. lookups.
  rewrite (same_verifiers _ _ _ _ _ _ A), (same_nonces _ _ _ _ _ _ A).
  branch; [by eapply told_close|]. branch; [|branch; [|branch]].
  - eapply told_close; [by apply withNonce_sound..|by apply withNonce_alike|done|].
    split; [apply (verifier_ok _ (verifiers _ SL))|done].
  - assert (shown_alike ρ (presentationOf (attempt L id)) (presentationOf (renamed (attempt L id) name q))) as Shown.
    { exists q. split; [done|left; auto]. }
    rewrite (same_verdict a b _ _ L R SL SR A _ _ _ Shown).
    eapply told_close; [by apply judged_sound..|by apply judged_alike|by rewrite judged_attempts|apply wordFor_possible].
  - by eapply answered_close.
  - by eapply told_close.
Qed.

Lemma begun_close ids ρ L R x y request (id := World_attemptsBegun L + 1) : Alike ids ρ L R →
  owners_alike a b ids id x y →
  Close ids id (begun L x request) (begun R y request).
Proof.
  intros A Owners. unfold begun. lookups. rewrite (same_begun _ _ _ _ _ _ A), (same_beliefs _ _ _ _ _ _ A). fold id.
  assert (Alike ids ρ (World_with_attemptsBegun L id) (World_with_attemptsBegun R id)) as A' by (destruct A; by split).
  pose proof Owners as (_ & _ & Same).
  destruct (Wallet_revoked (wallet L x)) eqn:?, (Wallet_revoked (wallet L y)) eqn:?.
  - by eapply close_alike, (keyless_alike _ _ _ _ id (ended (newAttempt x request) "revoked") y (mkPseudonym y 0 0) A').
  - destruct Same as [|[? _]]; [congruence|]. intros [_ Fair]%(fair_ending _ L). by destruct Fair.
  - destruct Same as [|[? _]]; [congruence|]. intros _ [_ Fair]%(fair_ending _ R). by destruct Fair.
  - by eapply close_alike, (keyless_alike _ _ _ _ id (newAttempt x request) y (mkPseudonym y 0 0) A').
Qed.

(** * Rounds *)

Lemma same_traced ids ρ L R m : Sound L → Sound R → Alike ids ρ L R → (∀ name, traced L m = Some name →
  ¬ in_pair name) →
  isEnabled R m = isEnabled L m ∧ (isEnabled L m = true → traced R m = traced L m).
Proof.
  intros SL SR A Outside. pose proof (same_presentations _ _ _ _ _ _ A) as Shown.
  destruct m as [| | | | |m| | | | | | | | | | | | | | | | | | | | | | | |]; cbn [isEnabled traced] in *;
    rewrite ?(same_ca a b _ _ L R A), ?(same_ids a b _ _ L R A),
      <-?(same_indices _ _ (Forall2_same_length _ _ _ Shown)); try done.
  destruct (Q.contains _ _) eqn:Index; [reading Index|done].
  destruct (Forall2_nth _ _ _ _ Shown Index) as (q & -> & (_ & _ & _ & Twins)%(shown_matched a b _ _ L R A)).
  destruct Twins as [->|[? _]]; [done|by edestruct Outside].
Qed.

Definition Matches ids L R m m' := (∀ id, is_fair ids (after L m) id) → (∀ id, is_fair ids (after R m') id) →
  (∃ ρ, Alike ids ρ (after L m) (after R m')) ∧ Result_outcome (resultOf R m') = Result_outcome (resultOf L m).

Lemma attempt_matches ids L R m m' id x y :
  resultOf L m = phaseOf x id → resultOf R m' = phaseOf y id → Close ids id x y → Matches ids L R m m'.
Proof.
  unfold Matches, after. intros -> -> Next ??. destruct Next as [ρ A]; [done..|].
  split; [by exists ρ|by eapply same_phase].
Qed.

Lemma begin_matches ids ρ L R x y request : Alike ids ρ L R → owners_alike a b ids (World_attemptsBegun L + 1) x y →
  Matches ids L R (Begin (mkBeginArgs x request)) (Begin (mkBeginArgs y request)).
Proof.
  intros A ?. eapply attempt_matches; [reflexivity|cbn [resultOf];
    by rewrite (same_begun _ _ _ _ _ _ A)|by eapply begun_close].
Qed.

Lemma open_matches ids ρ L R m : Sound L → Sound R → Alike ids ρ L R → isEnabled L m = true → isEnabled R m = true →
  traced R m = traced L m → Matches ids L R m m.
Proof.
  intros SL SR A Enabled EnabledR Traced. destruct (is_ca_move m) eqn:Kind.
  { destruct (ca_move_same L R m Kind (stock _ _ _ _ _ _ A) Traced). split; [|done].
    exists ρ. apply (alike_after_ca _ _ L R); [done|done|apply (ca_move L m (ledger _ SL))|apply (ca_move R m (ledger _ SR))|]; assumption. }
  clear EnabledR Traced. pose proof (same_verifiers _ _ _ _ _ _ A) as Verifiers.
  destruct m; try discriminate; cbn [isEnabled] in Enabled; unfold isPlausible in *; read.
  (* Install, Retire, ExpireNonces, CrashVerifier *)
  1-4: intros _ _; unfold after; cbn [resultOf]; lookups; rewrite Verifiers; try branch; (split; [exists ρ|done]);
    first [assumption|by apply withVerifier_alike].
  - (* Begin *) lazymatch goal with |- context [Begin ?m] => destruct m end. eapply begin_matches; [done|].
    split_and!; auto.
  - (* Serve *) eapply attempt_matches; [reflexivity..|by eapply served_close].
  - (* CrashClient *) eapply attempt_matches; [reflexivity..|].
    destruct (attempt_alike _ _ _ _ _ A Enabled) as (name & q & -> & ? & _).
    by eapply close_alike, (keyless_alike _ _ _ _ _ (Attempt_with_phase _ "idle")).
  - (* Offer *) eapply attempt_matches; [reflexivity..|]. eapply told_close; try done.
    split; [by apply (published_signed _ (ca_ok _ (ledger _ SL)))|done].
  - (* Say *) eapply attempt_matches; [reflexivity..|by eapply said_close].
  - (* Replay *) intros _ _. pose proof (Forall2_nth _ _ _ (ReplayArgs_presentation r) (same_presentations _ _ _ _ _ _ A) ltac:(done)).
    split; [exists ρ; by apply judged_alike|by eapply same_verdict].
  - (* Intrude *) lazymatch goal with |- context [Intrude ?m] => destruct m as [shown request] end. intros _ _.
    assert (shown_alike ρ shown shown) as Shown.
    { exists (Presentation_key shown). split; [by destruct shown|right]. split; [unfold is_hostile; by showing|done]. }
    pose proof (presented_alike _ _ _ _ _ _ (withNonce_alike _ _ _ _ (Request_origin request) A) Shown) as A'.
    pose proof (λ w S, presented_sound _ (Q.append (World_presentations w) shown) (withNonce_sound w (Request_origin request) S)) as S'.
    split; [exists ρ; exact (judged_alike _ _ _ _ _ _ request (S' L SL) (S' R SR) A' Shown)|].
    exact (same_verdict a b _ _ _ _ (S' L SL) (S' R SR) A' _ _ request Shown).
Qed.

Lemma more_hidden ids ρ L R id : Alike ids ρ L R → Alike (Q.union ids (Q.set [id])) ρ L R.
Proof.
  intros A. split; try apply A. intros j. destruct (same_attempts _ _ _ _ _ _ A j) as [?? (name & q & ? & (? & ? & Same) & ?)|]; constructor.
  exists name, q. split_and!; [done| |done]. split_and!; [done..|]. destruct Same as [|[]]; [by left|right].
  split; [showing; auto|done].
Qed.

Lemma uncrossed w ids choice : List.filter (crosses a b w ids choice) [ListRevokes; KnowsRevoked; RunsOut;
  Traced] = [] →
  (∀ id, is_fair ids w id) ∧ ∀ m name, choice = Open m → traced w m = Some name → ¬ in_pair name.
Proof.
  cbn [List.filter]. branch as Lists; [done|]. branch as Knows; [done|]. branch as Out; [done|].
  branch as Trace; [done|]. intros _.
  cbn [crosses] in *. reading Lists. reading Knows. reading Out. split.
  - intros id. split.
    + intros ? Phase. apply Out. exists id. split; [|done]. revert Phase. rewrite get_lookup. by destruct (_ !! id).
    + intros. split; [eauto|]. intros name [-> | ->] ?; eauto.
  - intros m name -> E. destruct m; try discriminate. injection E as <-. by reading Trace.
Qed.

Definition Level (l r : Position) :=
  Sound (State_w (reached l)) ∧ Sound (State_w (reached r)) ∧ hidden r = hidden l ∧ views r = views l ∧
  ∃ ρ, Alike (hidden l) ρ (State_w (reached l)) (State_w (reached r)).

Lemma traced_later w m : traced (after w m) m = traced w m. Proof. by destruct m. Qed.

Lemma round_level choice l r : Level l r → crossed (round a b false choice l) = [] →
  crossed (round a b true choice r) = [] →
  Level (round a b false choice l) (round a b true choice r).
Proof.
  intros (SL & SR & Hidden & Views & ρ & A). unfold Level, round. cbn [crossed reached hidden views].
  rewrite Hidden, Views, !take_eq.
  intros [_ [FairL Untraced]%uncrossed]%app_eq_nil [_ [FairR _]%uncrossed]%app_eq_nil. revert FairL FairR.
  set (L := State_w (reached l)) in *. set (R := State_w (reached r)) in *.
  assert (∀ ids m m', isEnabled L m = true → isEnabled R m' = true → Matches ids L R m m' →
    (∀ id, is_fair ids (after L m) id) → (∀ id, is_fair ids (after R m') id) →
    Sound (after L m) ∧ Sound (after R m') ∧ ids = ids ∧
    (views l ++ [view (after R m') (Some (Result_outcome (resultOf R m')))] =
     views l ++ [view (after L m) (Some (Result_outcome (resultOf L m)))])%list ∧
       ∃ ρ, Alike ids ρ (after L m) (after R m')) as Finish.
  { intros ids m m' EL%(move_sound _ _ SL) ER%(move_sound _ _ SR) M FairL FairR.
  destruct (M FairL FairR) as [[ρ' A'] ->].
    rewrite (same_view a b _ _ _ _ EL ER A'). eauto 6. }
  destruct choice as [m|first request]; cbn [move_for] in *.
  - destruct (same_traced _ _ _ _ m SL SR A) as [Same Traced].
    { intros name E. apply (Untraced m); [done|]. destruct (isEnabled L m); [|done]. by rewrite <-traced_later in E. }
    rewrite Same. destruct (isEnabled L m) eqn:Enabled; [apply Finish; try done; eapply open_matches; eauto|].
    intros _ _. cbn [default from_option fmap option_fmap option_map]. fold L R.
    rewrite (same_view a b _ _ _ _ SL SR A). eauto 6.
  - assert (∀ c : bool, in_pair (if c then a else b)) as Pair by (intros []; by constructor).
    assert (∀ w (c : bool), isEnabled w (Begin (mkBeginArgs (if c then a else b) request)) = true) as Enabled.
    { intros. cbn. showing. by apply pair_honest. }
    rewrite !Enabled. cbn [default from_option id State_w].
    change (World_attemptsBegun (after ?w (Begin _))) with (World_attemptsBegun w + 1).
    rewrite (same_begun _ _ _ _ _ _ A).
    apply Finish; [done..|]. eapply begin_matches; [by apply more_hidden|].
    split_and!; [by apply pair_honest..|right]. split; [showing; auto|done].
Qed.

Theorem same_views adversary rounds :
  crossed (play REPAIRS a b adversary rounds false) = [] → crossed (play REPAIRS a b adversary rounds true) = [] →
  views (play REPAIRS a b adversary rounds true) = views (play REPAIRS a b adversary rounds false).
Proof.
  intros Left Right. enough (Level (play REPAIRS a b adversary rounds false) (play REPAIRS a b adversary rounds true)) as E by apply E.
  induction rounds as [|n IH]; [split_and!; [apply new_sound..|done|done|eexists; apply new_alike]|].
  specialize (IH (proj1 (app_eq_nil _ _ Left)) (proj1 (app_eq_nil _ _ Right))).
  pose proof IH as (_ & _ & _ & Views & _).
  cbn [play] in *. rewrite Views in *. by apply round_level.
Qed.
End Unlinkability.
