(** Runs that show that the theorems can fail, and that they speak of states that occur. They use the
    simulator's parameters. The simulator finds those in [Runs]; those of the game are written here. *)
Require Export Game Runs.

Local Existing Instance simulated.

(** * Runs of the model *)

Definition run repairs : list Move → option State :=
  foldl (λ state move, state ← state; take state move) (Some (first_state repairs)).

Lemma run_reachable repairs moves state : run repairs moves = Some state → reachable repairs state.
Proof.
  revert state. induction moves as [|move moves IH] using rev_ind; [intros ? [= <-]; constructor|].
  unfold run. rewrite foldl_snoc. intros state (before & ?%IH & ?)%bind_Some. by eapply by_a_move.
Qed.

Lemma found repairs runs (test : State → bool) :
  existsb test (omap (run repairs) runs) = true → ∃ state, reachable repairs state ∧ test state = true.
Proof. intros (state & (? & _ & ?%run_reachable)%elem_of_list_In%elem_of_list_omap & ?)%existsb_exists.
  by exists state. Qed.

Definition breaks repair (invariant : State → bool) :=
  ∃ state, reachable (lacking repair) state ∧ invariant state = false.

Lemma broken repair invariant :
  existsb (λ state, negb (invariant state)) (omap (run (lacking repair)) (attacks repair)) = true →
    breaks repair invariant.
Proof. intros (state & ? & ?%negb_true_iff)%found. by exists state. Qed.

Lemma all_witnessed : Forall (λ witness, ∃ state, reachable REPAIRS state ∧ witness state = true) witnesses.
Proof.
  assert (let ends := omap (run REPAIRS) witnessing in forallb (λ witness,
    existsb witness ends) witnesses = true) as Found.
  { vm_cast_no_check (eq_refl true). }
  apply List.Forall_forall. intros witness In. apply (found _ witnessing).
  exact (proj1 (forallb_forall _ _) Found witness In).
Qed.

(** * Runs of the game *)

#[export] Instance: EqDecision Limit. Proof. solve_decision. Defined.

(** Some adversary sees a difference, and crosses no limits but these. *)
Definition told_apart repairs a b (limits : list Limit) := ∃ adversary rounds,
  let game := play repairs a b adversary rounds in
  remove_dups (crossed (game false) ++ crossed (game true)) = limits ∧ views (game false) ≠ views (game true).

Definition script choices (seen : list View) := nth (length seen) choices (Open Init).

(** Enough of a view to tell two apart. *)
Definition gist v := (reply v, (λ s, (match known_as s.2 with FirstSeenAt n => n | _ => None end,
  size (listed_in s.2))) <$> the_sightings v).

Lemma by_script repairs a b limits choices (game := play repairs a b (script choices) (length choices)) :
  remove_dups (crossed (game false) ++ crossed (game true)) = limits →
  bool_decide (gist <$> views (game false) = gist <$> views (game true)) = false → told_apart repairs a b limits.
Proof.
  intros Limits Differ%bool_decide_eq_false. exists (script choices), (length choices). split; [exact Limits|].
  intros Same. apply Differ. unfold game. by rewrite Same.
Qed.

Open Scope list_scope.
Definition request := mkRequest "trap" "/".
Definition enrol name number want :=
  [Open (Invite (mkInviteArgs name false)); Open (Enrol (mkEnrolArgs name (mkInvitation name number) want))].
Definition opening want := enrol "alice" 1 want ++ enrol "bob" 2 want.
Definition alice_begins := Open (Begin (mkBeginArgs "alice" request)).
Definition one_begins := Hidden true request.
Definition offer id list := Open (Offer (mkOfferArgs id (mkChallenge list 0 false []))).
Definition prove id := Open (Say (mkSayArgs id "truth")).
Definition revoke_alice := Open (RevokeClient "alice").
Definition flat_draft job seed revision := mkDraft job (mkLayer seed 1 0 revision).
Definition sign seed n := [Open (Sign (mkSignArgs (flat_draft "list" seed n) (Q.set []))); Open (Publish n)].
(** List number [n], which has seed and revision [n]. *)
Definition release n := Open (Start (mkStartArgs "list" 0)) :: sign n n.

Ltac by_script choices := apply (by_script _ _ _ _ choices); vm_compute; reflexivity.

(** The list holds the token of one, and not of the other. *)
Lemma list_revokes : told_apart REPAIRS "alice" "bob" [ListRevokes].
Proof. by_script (opening 6 ++ [revoke_alice] ++ release 2 ++ [one_begins; offer 1 2]). Qed.

(** Alice has learnt that she is revoked, and no longer asks for a challenge. *)
Lemma knows_revoked : told_apart REPAIRS "alice" "bob" [KnowsRevoked].
Proof. by_script (opening 6 ++ [revoke_alice] ++ release 2 ++ [alice_begins; offer 1 2; prove 1; one_begins]). Qed.

(** Alice has spent her last pseudonym. *)
Lemma runs_out : told_apart REPAIRS "alice" "bob" [RunsOut].
Proof. by_script (opening 1 ++ [alice_begins; offer 1 1; one_begins; offer 2 1]). Qed.

(** The author of a request is revoked, and the adversary sees who that was. *)
Lemma is_traced : told_apart REPAIRS "alice" "bob" [Traced].
Proof.
  by_script (opening 6 ++ [one_begins; offer 1 1; prove 1; Open (RevokeFrom (mkRevokeFromArgs 0 false))] ++
    [Open (Renew (mkRenewArgs "alice" 6))]).
Qed.

(** A hostile wallet does not run the protocol. *)
Lemma one_is_hostile : told_apart REPAIRS "mallory" "bob" [].
Proof. by_script (opening 6 ++ [one_begins]). Qed.

(** An audit that was broken off is repeated with the same pseudonym. *)
Lemma without_F6 : told_apart (lacking F6) "alice" "bob" [].
Proof. by_script (opening 6 ++ [alice_begins; offer 1 1; one_begins; offer 2 1]). Qed.

Definition revoked_later := opening 6 ++ [Open Refresh] ++ release 2 ++ [one_begins; offer 1 2; prove 1; revoke_alice].

(** The list that revokes Alice has the seed under which the hidden attempt showed its token. *)
Lemma without_F8 : told_apart (lacking F8) "alice" "bob" [].
Proof. by_script (revoked_later ++ [Open (Extend (mkExtendArgs "list" (flat_draft "standby" 2 2)))] ++ sign 2 3). Qed.

(** A game within the limits, in which a hidden attempt sends its request and Alice is then revoked. *)
Definition fair_and_revoked_later := ∃ adversary rounds, ∀ swapped,
  let last := play REPAIRS "alice" "bob" adversary rounds swapped in let w := State_w (reached last) in
  crossed last = [] ∧ revokes (World_ca w) (Authority_latest (World_ca w)) "alice" = true ∧
  Pseudonym_wallet ∘ Presentation_key <$> World_presentations w = [if swapped then "bob" else "alice"].

Lemma revoked_later_is_fair : fair_and_revoked_later.
Proof.
  exists (script (revoked_later ++ release 3)), (length (revoked_later ++ release 3)).
  intros []; vm_compute; auto.
Qed.
