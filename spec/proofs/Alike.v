(** Two worlds of the game stay alike: equal but for a renaming of pseudonyms, which grows as they are spent.
    This file defines that, and shows that the adversary cannot tell such worlds apart. *)
Require Export Game Service.

Definition renamed x name key := Attempt_with_key (Attempt_with_wallet x name) key.

(** [ρ n p q] says that under list [n] one world used [p] where the other used [q]. *)
Definition Renaming := Z → Pseudonym → Pseudonym → Prop.

Section Alike.
Context {parameters : Parameters} (a b : string).

Definition in_pair name := name = a ∨ name = b.
Definition twins ca n x y := x = y ∨ in_pair x ∧ in_pair y ∧ is_signed ca n ∧ revokes ca n x ≠ true ∧
  revokes ca n y ≠ true.

Definition same_luck L R p q := ∀ seed, mkToken p seed ∈ World_falsePositives L ↔
  mkToken q seed ∈ World_falsePositives R.
Definition Matched L R n p q :=
  Pseudonym_epoch p = Pseudonym_epoch q ∧ (p ∈ World_issued L ↔ q ∈ World_issued R) ∧ same_luck L R p q ∧
  twins (World_ca L) n (Pseudonym_wallet p) (Pseudonym_wallet q).

Definition is_shown (ρ : Renaming) n p q := ρ n p q ∨ is_hostile p = true ∧ q = p.
Definition sightings_alike (ρ : Renaming) s t :=
  ∃ q, t = Sighting_with_key s q ∧ ρ (Sighting_list s) (Sighting_key s) q.
Definition shown_alike ρ s t := ∃ q, t = Presentation_with_key s q ∧
  is_shown ρ (Presentation_list s) (Presentation_key s) q.

Definition owners_alike (ids : gset Z) id x y :=
  x ∉ HOSTILE_WALLETS ∧ y ∉ HOSTILE_WALLETS ∧ (x = y ∨ id ∈ ids ∧ in_pair x ∧ in_pair y).
Definition attempts_alike ids (ρ : Renaming) id x y :=
  ∃ name q, y = renamed x name q ∧ owners_alike ids id (Attempt_wallet x) name ∧
  (Attempt_phase x = "auditing" ∨ Attempt_phase x = "presenting" → ρ (list_of x) (Attempt_key x) q).

(** What the CA's moves read. *)
Definition same_stock L R :=
  World_ca R = World_ca L ∧ World_repairs R = World_repairs L ∧ (∀ name, ¬ in_pair name →
    wallet R name = wallet L name) ∧
  ∀ p, is_hostile p = true → p ∈ World_issued L ↔ p ∈ World_issued R.

Record Alike ids (ρ : Renaming) L R : Prop := {
  stock : same_stock L R;
  same_verifiers : World_verifiers R = World_verifiers L;
  same_nonces : World_nonces R = World_nonces L;
  same_begun : World_attemptsBegun R = World_attemptsBegun L;
  same_beliefs name : Wallet_revoked (wallet R name) = Wallet_revoked (wallet L name);
  hostile_luck p : is_hostile p = true → same_luck L R p p;
  linked n p q : ρ n p q →
    Matched L R n p q ∧ is_spent L p ∧ is_spent R q ∧ p ∈ World_issued L ∧ is_hostile p = false ∧ is_hostile q = false;
  one_to_one n m p q p' q' : ρ n p q → ρ m p' q' → p = p' ↔ q = q';
  same_sightings : Forall2 (sightings_alike ρ) (World_sightings L) (World_sightings R);
  same_presentations : Forall2 (shown_alike ρ) (World_presentations L) (World_presentations R);
  same_attempts id : option_Forall2 (attempts_alike ids ρ id) (World_attempts L !! id) (World_attempts R !! id) }.

Lemma new_alike ids : Alike ids (λ _ _ _, False) (newWorld REPAIRS) (newWorld REPAIRS).
Proof. split; try done; constructor. Qed.

Context ids ρ L R (SL : Sound L) (SR : Sound R) (A : Alike ids ρ L R).

Lemma same_ca : World_ca R = World_ca L. Proof. apply A. Qed.

Lemma shown_matched n p q : is_shown ρ n p q → Matched L R n p q.
Proof. intros [|[? ->]]; [by apply A|]. split_and!; [done|by apply A|by apply A|by left]. Qed.

(** A layer holds both pseudonyms or neither, if they are of one wallet or it is a layer of their list. *)
Lemma same_layerHolds n l p q : Matched L R n p q → l ∈ Authority_sealed (World_ca L) →
  (is_signed (World_ca L) n → Pseudonym_wallet p = Pseudonym_wallet q ∨ l ∈ RevocationList_layers (numbered (World_ca L) n)) →
  layerHolds R l q = layerHolds L l p.
Proof.
  intros (Epoch & Issued & Luck & Twins) Sealed Own. apply eq_true_iff_eq.
  rewrite !layerHolds_iff, (Luck _) by (rewrite ?same_ca; (done || apply SL || apply SR)).
  enough (is_owed R l q ↔ is_owed L l p) by tauto.
  destruct (decide (Pseudonym_wallet p = Pseudonym_wallet q)) as [Same|].
  { unfold is_owed. by rewrite same_ca, Same, Epoch, Issued. }
  destruct Twins as [|(_ & _ & Signed & P & Q)]; [done|]. destruct (Own Signed); [done|].
  split; intros Owed; [destruct Q; rewrite <-same_ca in *|destruct P]; (eapply owed_revokes;
    [apply SL || apply SR|done..]).
Qed.

Lemma same_holds n p q : Matched L R n p q → is_signed (World_ca L) n → holds R n q = holds L n p.
Proof.
  intros M Signed. apply eq_true_iff_eq. unfold holds. rewrite same_ca.
  assert (∀ l, l ∈ RevocationList_layers (numbered (World_ca L) n) → layerHolds R l q = layerHolds L l p) as Same.
  { intros l In. apply (same_layerHolds n); [done| |auto]. by apply (lists_ok _ (ca_ok _ (ledger _ SL)) n Signed). }
  split; intros E; reading E; destruct E as (l & In & ?); showing; exists l; specialize (Same l In); split; congruence.
Qed.

Lemma same_certified n p q : Matched L R n p q → Q.contains (World_issued R) q = Q.contains (World_issued L) p.
Proof. intros (_ & ? & _). apply eq_true_iff_eq. split; intros; read; tauto. Qed.

Lemma same_verdict s t request : shown_alike ρ s t → verdict R t request = verdict L s request.
Proof.
  intros (q & -> & M%shown_matched). unfold verdict. lookups. rewrite (same_verifiers _ _ _ _ A).
  branch; [done|]. cbn [Presentation_list Presentation_key Presentation_with_key]. branch as Honoured; [done|].
  apply dec_stable in Honoured. destruct (verifier_ok _ (verifiers _ SL) (Request_origin request)) as [[] Bounds].
  destruct (Bounds _ Honoured). destruct (stock _ _ _ _ A) as (-> & -> & _).
  rewrite (same_holds _ _ _ M), (same_certified _ _ _ M) by (split; lia).
  unfold verdictOf. cbn [Presentation_key Presentation_with_key]. by destruct M as [-> _].
Qed.

Lemma same_filter `{Countable X} (s : gset X) f g : (∀ x, x ∈ s → f x = g x) → Q.filter s f = Q.filter s g.
Proof. intros E. apply same_members. split; intros; read; [rewrite <-E|rewrite E]; done. Qed.

Lemma same_glimpse n p q : is_shown ρ n p q → glimpse R n q = glimpse L n p.
Proof.
  intros Shown. pose proof (shown_matched _ _ _ Shown) as M. unfold glimpse. rewrite same_ca. f_equal.
  - destruct Shown as [Linked|[Hostile ->]]; [|by rewrite Hostile].
    destruct (linked _ _ _ _ A _ _ _ Linked) as (_ & _ & _ & _ & -> & ->). f_equal.
    induction (same_sightings _ _ _ _ A) as [|s t ?? (k & -> & Seen) _ IH]; [done|]. cbn.
    pose proof (one_to_one _ _ _ _ A _ _ _ _ _ _ Seen Linked). repeat case_decide; try tauto.
    destruct (list_find _ l) as [[]|], (list_find _ l') as [[]|]; cbn in *; congruence.
  - symmetry. apply M.
  - by eapply same_certified.
  - apply same_filter. intros l Sealed. destruct (Q.contains _ _) eqn:Seed; [|done].
    apply (same_layerHolds n); [done..|].
    intros Signed. right. reading Seed. destruct Seed as (own & ? & ?). pose proof (ca_ok _ (ledger _ SL)) as Ok.
    rewrite (seeds_apart _ Ok l own); try done. by apply (lists_ok _ Ok n Signed).
Qed.

Lemma same_view outcome : view R outcome = view L outcome.
Proof.
  unfold view. rewrite same_ca, (same_verifiers _ _ _ _ A), (same_nonces _ _ _ _ A). f_equal.
  - apply map_eq. intros id. rewrite !lookup_fmap. by destruct (same_attempts _ _ _ _ A id) as [x y (? & ? & -> & _)|].
  - induction (same_sightings _ _ _ _ A) as [|s t ?? (k & -> & ?) _ IH]; [done|]. rewrite !fmap_cons, IH.
    by rewrite <-(same_glimpse _ (Sighting_key s) k) by by left.
  - induction (same_presentations _ _ _ _ A) as [|s t ?? (k & -> & ?) _ IH]; [done|]. rewrite !fmap_cons, IH.
    by rewrite <-(same_glimpse _ (Presentation_key s) k).
  - replace (Q.filter (World_issued R) is_hostile) with (Q.filter (World_issued L) is_hostile).
    2: { apply same_members. intros p. pose proof (proj2 (proj2 (proj2 (stock _ _ _ _ A))) p).
    split; intros; read; tauto. }
    apply Forall_fmap_ext_1, Forall_forall. intros p In%elem_of_elements. read. f_equal. apply same_filter. intros.
    apply (same_layerHolds 0); [apply shown_matched; by right|done|auto].
Qed.

Lemma same_phase id : Attempt_phase (attempt R id) = Attempt_phase (attempt L id).
Proof. rewrite !get_lookup. by destruct (same_attempts _ _ _ _ A id) as [x y (? & ? & -> & _)|]. Qed.

Lemma same_ids : Q.keys (World_attempts R) = Q.keys (World_attempts L).
Proof.
  apply same_members. intros id. rewrite !(has_keys _ _ : _ ↔ _). by destruct (same_attempts _ _ _ _ A id).
Qed.
End Alike.
