(** Facts about Quint's operators, and tactics that read the model's booleans as propositions. *)
Require Export Model.

(** * What a boolean means, and what a set holds *)

Definition Means (b : bool) (P : Prop) := b = true ↔ P.
Definition Has `{Countable A} (s : gset A) (x : A) (P : Prop) := x ∈ s ↔ P.

Lemma means_and a b P Q : Means a P → Means b Q → Means (a && b) (P ∧ Q).
Proof. unfold Means. destruct a, b; naive_solver. Qed.
Lemma means_or a b P Q : Means a P → Means b Q → Means (a || b) (P ∨ Q).
Proof. unfold Means. destruct a, b; naive_solver. Qed.
Lemma means_implies a b P Q : Means a P → Means b Q → Means (implb a b) (P → Q).
Proof. unfold Means. destruct a, b; naive_solver. Qed.
Lemma means_not a P : Means a P → Means (negb a) (¬ P). Proof. unfold Means. destruct a; naive_solver. Qed.
Lemma read_true a P : Means a P → a = true → P. Proof. by intros E ?%E. Qed.
Lemma read_false a P : Means a P → a = false → ¬ P. Proof. by intros E -> ?%E. Qed.
Lemma show_true a P : Means a P → P → a = true. Proof. by intros E ?%E. Qed.
Lemma show_false a P : Means a P → ¬ P → a = false. Proof. unfold Means. destruct a; naive_solver. Qed.

Lemma means_eq `{EqDecision A} (x y : A) : Means (Q.eq x y) (x = y).
Proof. apply bool_decide_eq_true. Qed.
Lemma means_neq `{EqDecision A} (x y : A) : Means (Q.neq x y) (x ≠ y).
Proof. apply means_not, means_eq. Qed.
Lemma means_gt x y : Means (x >? y) (y < x). Proof. apply Z.gtb_lt. Qed.
Lemma means_ge x y : Means (x >=? y) (y ≤ x). Proof. apply Z.geb_le. Qed.

Section Sets.
  Context `{Countable A}.
  Implicit Types (s t : gset A) (x y : A) (f : A → bool).
  Lemma read_in s x P : Has s x P → x ∈ s → P. Proof. by intros E ?%E. Qed.
  Lemma show_in s x P : Has s x P → P → x ∈ s. Proof. by intros E ?%E. Qed.
  Lemma has_none x : Has (Q.set []) x False. Proof. unfold Has, Q.set. set_solver. Qed.
  Lemma has_one x y : Has (Q.set [y]) x (x = y). Proof. unfold Has, Q.set. set_solver. Qed.
  Lemma has_union s t x P Q : Has s x P → Has t x Q → Has (Q.union s t) x (P ∨ Q).
  Proof. unfold Has, Q.union. set_solver. Qed.
  Lemma has_exclude s t x P Q : Has s x P → Has t x Q → Has (Q.exclude s t) x (P ∧ ¬ Q).
  Proof. unfold Has, Q.exclude. set_solver. Qed.
  Lemma has_filter s f x P Q : Has s x P → Means (f x) Q → Has (Q.filter s f) x (P ∧ Q).
  Proof. unfold Has, Means, Q.filter. rewrite elem_of_filter. tauto. Qed.
  Lemma has_map `{Countable B} s (g : A → B) z P : (∀ x, Has s x (P x)) → Has (Q.map s g) z (∃ x, P x ∧ z = g x).
  Proof. unfold Has, Q.map. rewrite elem_of_map. naive_solver. Qed.
  Lemma means_contains s x P : Has s x P → Means (Q.contains s x) P.
  Proof. unfold Has, Means, Q.contains. by rewrite bool_decide_eq_true. Qed.
  Lemma means_subseteq s t : Means (Q.subseteq s t) (∀ x, x ∈ s → x ∈ t).
  Proof. apply bool_decide_eq_true. Qed.
  Lemma means_all s f P Q : (∀ x, Has s x (P x)) → (∀ x, Means (f x) (Q x)) → Means (Q.all s f) (∀ x, P x → Q x).
  Proof.
    unfold Has, Means, Q.all. rewrite forallb_forall. setoid_rewrite <-elem_of_list_In.
    setoid_rewrite elem_of_elements. intros In F. split; intros All x ?%In; by apply F, All.
  Qed.
  Lemma means_any s f P Q : (∀ x, Has s x (P x)) → (∀ x, Means (f x) (Q x)) → Means (Q.any s f) (∃ x, P x ∧ Q x).
  Proof.
    unfold Has, Means, Q.any. rewrite existsb_exists. setoid_rewrite <-elem_of_list_In.
    setoid_rewrite elem_of_elements. intros In F. split; intros (x & ?%In & ?%F); by exists x.
  Qed.
  Lemma has_keys {B} (m : gmap A B) x : Has (Q.keys m) x (is_Some (m !! x)).
  Proof. apply elem_of_dom. Qed.
  Lemma same_members s t : (∀ x, x ∈ s ↔ x ∈ t) → s = t. Proof. apply set_eq. Qed.
  Lemma inhabited_set s : s ≠ Q.set [] → ∃ x, x ∈ s. Proof. apply set_choose_L. Qed.
End Sets.

Lemma has_to first last i : Has (Q.to first last) i (first ≤ i ≤ last).
Proof. unfold Has, Q.to, Q.range. rewrite elem_of_list_to_set, elem_of_seqZ. lia. Qed.
Lemma has_indices {A} (l : list A) i : Has (Q.indices l) i (0 ≤ i < Q.length l).
Proof. unfold Has, Q.indices. rewrite (has_to _ _ _ : _ ↔ _). lia. Qed.

(** * Maps *)

Section Maps.
  Context `{Countable K} `{Default A}.
  Implicit Types m : gmap K A.
  Lemma get_put m k x j : Q.get (Q.put m k x) j = if decide (k = j) then x else Q.get m j.
  Proof. unfold Q.get, Q.put. case_decide; by simplify_map_eq. Qed.
  Lemma get_put_same m k x : Q.get (Q.put m k x) k = x.
  Proof. by rewrite get_put, decide_True. Qed.
  Lemma lookup_put m k x j : Q.put m k x !! j = if decide (k = j) then Some x else m !! j.
  Proof. unfold Q.put. case_decide; by simplify_map_eq. Qed.
  Lemma get_lookup m k : Q.get m k = default dflt (m !! k). Proof. done. Qed.
  Lemma get_Some m k x : m !! k = Some x → Q.get m k = x. Proof. unfold Q.get. by intros ->. Qed.
  Lemma get_or m k x : (if Q.contains (Q.keys m) k then Q.get m k else x) = default x (m !! k).
  Proof.
    unfold Q.contains, Q.keys, Q.get. case_bool_decide as E; rewrite elem_of_dom in E; destruct (m !! k); try done.
    - by destruct E.
    - by destruct E.
  Qed.
End Maps.

(** * Lists *)

Section Lists.
  Context `{Default A}.
  Implicit Types (l : list A) (x y : A).

  Lemma in_append l x y : y ∈ Q.append l x ↔ y ∈ l ∨ y = x.
  Proof. unfold Q.append. by rewrite elem_of_app, elem_of_list_singleton. Qed.
  Lemma length_append l x : Q.length (Q.append l x) = Q.length l + 1.
  Proof. unfold Q.length, Q.append. rewrite app_length. cbn. lia. Qed.
  Lemma length_natural l : 0 ≤ Q.length l. Proof. unfold Q.length. lia. Qed.
  Lemma nth_lookup l i : 0 ≤ i < Q.length l → l !! Z.to_nat i = Some (Q.nth l i).
  Proof.
    unfold Q.length, Q.nth. intros. destruct (Z.ltb_spec i 0); [lia|].
    destruct (lookup_lt_is_Some_2 l (Z.to_nat i)) as [? ->]; [lia|done].
  Qed.
  Lemma nth_old l x i : i < Q.length l → Q.nth (Q.append l x) i = Q.nth l i.
  Proof. unfold Q.length, Q.nth, Q.append. intros. destruct (Z.ltb_spec i 0); [done|]. by rewrite lookup_app_l by lia.
  Qed.
  Lemma nth_new l x i : i = Q.length l → Q.nth (Q.append l x) i = x.
  Proof.
    unfold Q.length, Q.nth, Q.append. intros. destruct (Z.ltb_spec i 0); [lia|].
    by rewrite list_lookup_middle by lia.
  Qed.
  Lemma in_nth l x : x ∈ l → ∃ i, 0 ≤ i < Q.length l ∧ x = Q.nth l i.
  Proof.
    intros [i E]%elem_of_list_lookup. pose proof (lookup_lt_Some _ _ _ E).
    assert (0 ≤ Z.of_nat i < Q.length l) as B by (unfold Q.length; lia).
    exists (Z.of_nat i). split; [done|]. apply nth_lookup in B. rewrite Nat2Z.id in B. congruence.
  Qed.
  Lemma nth_in l i : 0 ≤ i < Q.length l → Q.nth l i ∈ l.
  Proof. intros ?%nth_lookup. by eapply elem_of_list_lookup_2. Qed.

  Lemma count_append l x f :
    Q.length (Q.select (Q.append l x) f) = Q.length (Q.select l f) + if f x then 1 else 0.
  Proof. unfold Q.length, Q.select, Q.append. rewrite List.filter_app, app_length. cbn. destruct (f x); cbn; lia. Qed.
  Lemma count_none l f : (∀ x, x ∈ l → f x = false) → Q.length (Q.select l f) = 0.
  Proof.
    unfold Q.length, Q.select. induction l as [|x l IH]; [done|]. intros E. cbn.
    rewrite E by constructor. apply IH. intros. apply E. by constructor.
  Qed.

  Lemma means_every l f P : (∀ x, Means (f x) (P x)) → Means (every l f) (∀ x, x ∈ l → P x).
  Proof.
    unfold Means, every, Q.foldl. intros E. induction l as [|y l IH] using rev_ind; [set_solver|].
    rewrite foldl_snoc, andb_true_iff, IH, E. set_solver.
  Qed.

  (** [R] holds of each item and each later one. *)
  Definition Pairs (R : A → A → Prop) l := ∀ i j, 0 ≤ i < j → j < Q.length l → R (Q.nth l i) (Q.nth l j).

  Lemma means_everyPair l f R : (∀ x y, Means (f x y) (R x y)) → Means (everyPair l f) (Pairs R l).
  Proof.
    intros E. unfold everyPair. eapply iff_trans.
    - apply means_all; [apply has_indices|]. intros i. apply means_all; [apply has_indices|]. intros j.
      apply means_implies; [apply Z.ltb_lt|apply E].
    - unfold Pairs. split; intros F **; apply F; lia.
  Qed.
  Lemma Pairs_nil R : Pairs R []. Proof. unfold Pairs, Q.length. cbn. lia. Qed.
  Lemma Pairs_append R l y : Pairs R l → (∀ x, x ∈ l → R x y) → Pairs R (Q.append l y).
  Proof.
    intros Old New i j ?. rewrite length_append. intros. rewrite (nth_old _ _ i) by lia.
    destruct (decide (j = Q.length l)).
    - rewrite nth_new by done. apply New, nth_in. lia.
    - rewrite nth_old by lia. apply Old; lia.
  Qed.
  Lemma Pairs_weaken (R S : A → A → Prop) l : Pairs R l → (∀ x y, x ∈ l → y ∈ l → R x y → S x y) → Pairs S l.
  Proof. intros F E i j ??. apply E; [apply nth_in; lia..|by apply F]. Qed.
End Lists.

Lemma Forall2_append {A} (R : A → A → Prop) l k x y : Forall2 R l k → R x y → Forall2 R (Q.append l x) (Q.append k y).
Proof. intros. apply Forall2_app; [done|by repeat constructor]. Qed.
Lemma Forall2_same_length {A} (R : A → A → Prop) l k : Forall2 R l k → Q.length l = Q.length k.
Proof. unfold Q.length. by intros ->%Forall2_length. Qed.
Lemma Forall2_nth `{Default A} (R : A → A → Prop) l k i : Forall2 R l k → 0 ≤ i < Q.length l →
  R (Q.nth l i) (Q.nth k i).
Proof.
  intros F ?. eapply Forall2_lookup_lr; [exact F|by apply nth_lookup|].
  apply nth_lookup. by rewrite <-(Forall2_same_length _ _ _ F).
Qed.
Lemma same_indices {A} (l k : list A) : Q.length l = Q.length k → Q.indices l = Q.indices k.
Proof. unfold Q.indices. by intros ->. Qed.

(** A loop that ignores its counter. *)
Lemma repeats {A} (f : A → A) x first beyond :
  Q.foldl (Q.range first beyond) x (λ y _, f y) = Nat.iter (Z.to_nat (beyond - first)) f x.
Proof.
  unfold Q.foldl, Q.range. rewrite <-(seqZ_length first). induction (seqZ _ _) as [|i l IH] using rev_ind; [done|].
  by rewrite foldl_snoc, app_length, Nat.add_1_r, IH.
Qed.
Lemma length_nil {A} : Q.length (@nil A) = 0. Proof. done. Qed.

Global Opaque Q.eq Q.neq Q.set Q.contains Q.subseteq Q.union Q.exclude Q.filter Q.map Q.all Q.any Q.size Q.table
  Q.get Q.put Q.keys Q.range Q.to Q.length Q.indices Q.nth Q.append Q.select Q.foldl every everyPair.
Global Arguments Z.leb : simpl never.
Global Arguments Z.ltb : simpl never.

(** * Tactics *)

(** Finds the proposition in a goal [Means b ?P] or [Has s x ?P]. *)
Ltac meaning :=
  intros; cbn beta zeta;
  lazymatch goal with
  | |- Means ?b _ =>
    lazymatch b with
    | _ && _ => eapply means_and; meaning
    | _ || _ => eapply means_or; meaning
    | implb _ _ => eapply means_implies; meaning
    | negb _ => eapply means_not; meaning
    | Q.eq _ _ => apply means_eq
    | Q.neq _ _ => apply means_neq
    | _ <? _ => exact (Z.ltb_lt _ _)
    | _ <=? _ => exact (Z.leb_le _ _)
    | _ >? _ => apply means_gt
    | _ >=? _ => apply means_ge
    | Q.contains _ _ => eapply means_contains; meaning
    | Q.subseteq _ _ => apply means_subseteq
    | Q.all _ _ => eapply means_all; meaning
    | Q.any _ _ => eapply means_any; meaning
    | every _ _ => eapply means_every; meaning
    | everyPair _ _ => eapply means_everyPair; meaning
    | _ => exact (iff_refl (b = true))
    end
  | |- Has ?s ?x _ =>
    lazymatch s with
    | Q.set [] => apply has_none
    | Q.set [_] => apply has_one
    | Q.union _ _ => eapply has_union; meaning
    | Q.exclude _ _ => eapply has_exclude; meaning
    | Q.filter _ _ => eapply has_filter; meaning
    | Q.map _ _ => eapply has_map; meaning
    | Q.keys _ => apply has_keys
    | Q.to _ _ => apply has_to
    | Q.indices _ => apply has_indices
    | _ => exact (iff_refl (x ∈ s))
    end
  end.

Ltac compound e :=
  lazymatch e with
  | _ && _ => idtac | _ || _ => idtac | implb _ _ => idtac | negb _ => idtac | Q.eq _ _ => idtac | Q.neq _ _ => idtac
  | _ <? _ => idtac | _ <=? _ => idtac | _ >? _ => idtac | _ >=? _ => idtac
  | Q.contains _ _ => idtac | Q.subseteq _ _ => idtac | Q.all _ _ => idtac | Q.any _ _ => idtac
  | every _ _ => idtac | everyPair _ _ => idtac
  | Q.set [] => idtac | Q.set [_] => idtac | Q.union _ _ => idtac | Q.exclude _ _ => idtac | Q.filter _ _ => idtac
  | Q.map _ _ => idtac | Q.keys _ => idtac | Q.to _ _ => idtac | Q.indices _ => idtac
  end.

Ltac reading H :=
  lazymatch type of H with
  | ?b = true => compound b; eapply (read_true b) in H; [|meaning]
  | ?b = false => compound b; eapply (read_false b) in H; [|meaning]
  | _ ∈ Q.append _ _ => apply in_append in H
  | _ ∈ ?s => compound s; eapply (read_in s) in H; [|meaning]
  end; cbn beta in H.

Ltac showing :=
  lazymatch goal with
  | |- ?b = true => compound b; eapply show_true; [meaning|]
  | |- ?b = false => compound b; eapply show_false; [meaning|]
  | |- _ ∈ Q.append _ _ => apply in_append
  | |- _ ∈ ?s => compound s; eapply show_in; [meaning|]
  end; cbn beta.

(** Restates the goal and the hypotheses as propositions, and takes conjunctions apart. *)
Ltac read :=
  repeat match goal with
  | H : _ ∧ _ |- _ => destruct H
  | H : ∃ _, _ |- _ => destruct H
  | H : False |- _ => destruct H
  | H : _ |- _ => reading H
  end; try showing.

(** The same, and then takes each case of the disjunctions. *)
Ltac cases := read; repeat (match goal with H : _ ∨ _ |- _ => destruct H end; read); subst.

(** Decides the first condition in the goal. *)
Tactic Notation "branch" "as" ident(E) :=
  lazymatch goal with |- context [if ?b then _ else _] => destruct b eqn:E; try reading E end.
Tactic Notation "branch" := let E := fresh "Condition" in branch as E.

Lemma eq_same `{EqDecision A} (x : A) : Q.eq x x = true. Proof. by read. Qed.
Lemma eq_other `{EqDecision A} (x y : A) : x ≠ y → Q.eq x y = false. Proof. by intros; read. Qed.
Lemma neq_eq `{EqDecision A} (x y : A) : Q.neq x y = negb (Q.eq x y). Proof. reflexivity. Qed.

(** Compares the literal strings in the goal. *)
Ltac literals :=
  rewrite ?neq_eq;
  repeat match goal with
  | |- context [Q.eq (String ?a ?x) (String ?b ?y)] =>
    first [rewrite (eq_same (String a x)) | rewrite (eq_other (String a x) (String b y)) by discriminate]
  end; cbn [andb orb negb].

(** * The model's maps, as plain lookups *)

Notation wallet w name := (Q.get (World_wallets w) name).
Notation holding w name epoch := (Q.get (Wallet_holdings (wallet w name)) epoch).
Notation attempt w id := (Q.get (World_attempts w) id).
Definition find_verifier (all : gmap string Verifier) name := default NEW_VERIFIER (all !! name).
Notation verifier w name := (find_verifier (World_verifiers w) name).

Lemma walletOf_get w name : walletOf w name = wallet w name.
Proof. unfold walletOf. by rewrite get_or, get_lookup. Qed.
Lemma holdingFor_get x epoch : holdingFor x epoch = Q.get (Wallet_holdings x) epoch.
Proof. unfold holdingFor. by rewrite get_or, get_lookup. Qed.
Lemma verifierAt_find w name : verifierAt w name = verifier w name. Proof. apply get_or. Qed.
Lemma find_put all name v other :
  find_verifier (Q.put all name v) other = if decide (name = other) then v else find_verifier all other.
Proof. unfold find_verifier. rewrite lookup_put. by case_decide. Qed.
Global Opaque find_verifier.
Ltac lookups := rewrite ?walletOf_get, ?holdingFor_get, ?verifierAt_find.

Definition all_on (repairs : gset Repair) := ∀ r, Q.contains repairs r = true.
