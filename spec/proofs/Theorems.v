(** Everything that is proved about LARA. `npm run prove` checks this file, and that it rests on no axiom.

    The invariants, the moves and the step relation are translated from spec/model. Two files add
    definitions: Reachable.v says what a reachable state is, and Game.v what the unlinkability game is.
    Throughout, no handshake meets as many false positives as make a verdict.
    Cryptography is ideal, and the tie to the TypeScript is tested, not proved: see docs/model.md. *)
Require Import Invariants Unlinkability Controls.
(* Last, so that no file of proofs can give a name below another meaning. *)
Require Import Model Reachable Game.

(** * Invariants

    For any hostile wallets, any number of strikes and restarts, and any run of any length. A run may
    have any number of clients, wallets, verifiers, attempts, layers, lists, epochs and pseudonyms. *)

Section Invariants.
  Context {parameters : Parameters} (state : State) (Reached : reachable REPAIRS state).
  Notation all_of list := (Forall (λ invariant, invariant state = true) list).
  Ltac each := repeat (apply Forall_cons_2; [holds|]); constructor.

  Theorem theorem_1 : all_of [
    unlinkable               (* No token, key or layer links two attempts. *) ].
  Proof using Reached. each. Qed.

  Theorem lemma_1 : all_of [
    listsCoverRevocations;   (* A list holds all that was revoked before it was drafted. *)
    revocationSound;         (* A verifier admits nobody revoked by a list that has been in force there, *)
    noRollback               (* and never again honours an older list. *) ].
  Proof using Reached. each. Qed.

  Theorem lemma_2 : all_of [
    auditedBeforeDisclosure  (* A client discloses only tokens that its list does not hold. *) ].
  Proof using Reached. each. Qed.

  Theorem theorem_2 : all_of [
    auditable;               (* A client discloses nothing under a list that reflects its revocation, *)
    silentOnceExposed        (* nor in an attempt that has audited such a list. *) ].
  Proof using Reached. each. Qed.

  Theorem beyond_the_paper : all_of [
    noAuditAfterRequest;     (* Once its request has left, an attempt sends nothing more. *)
    noReplay;                (* A presentation is admitted once, and for its own request. *)
    failsClosed;             (* A verifier without a list admits nobody. *)
    oneSeedOneSet;           (* No two signed layers have the same seed. *)
    layersAreExact;          (* A layer holds those revoked within its revisions, and nobody else. *)
    listsInOrder;            (* A later list has no earlier epoch or revision. *)
    revokedClientsStayOut;   (* Revoking a client revokes every wallet that it ever has. *)
    oneInvitationOneWallet;  (* An invitation enrols one wallet. *)
    oneEpochOneKey;          (* No rotation changes the key of pseudonyms that are out. *)
    oneRolloverOneEpoch;     (* The epoch advances once for each rollover that was meant. *)
    safeToRepeat;            (* Repeating a rollover, rotation, withdrawal or revocation by name changes nothing. *)
    mistakesAreRefused;      (* No invitation by accident, no skipped epoch, no needless list. *)
    noFalseRevoked;          (* Only a revoked wallet believes that it is revoked. *)
    boundedSpending;         (* An attempt spends at most (RESTARTS + 1) * STRIKES pseudonyms. *)
    goodClientGetsIn         (* A wallet that is not revoked would get in at any honest verifier. *) ].
  Proof using Reached. each. Qed.

  (** None is left out: the translator makes this list from spec/model/invariants.qnt. *)
  Theorem every_invariant : all_of invariants.
  Proof using Reached. unfold invariants. each. Qed.
End Invariants.

(** * Unlinkability as a game

    Any adaptive adversary has the same view whichever of two honest wallets makes each hidden attempt,
    up to a renaming of pseudonyms, so long as neither world crosses a limit: no hidden attempt accepts a
    list that revokes one of the two, or is stopped by a wallet that knows it is revoked; neither wallet
    runs out; and nobody is revoked from one of their pseudonyms. *)

Theorem unlinkability {parameters : Parameters} a b adversary rounds :
  let game := play REPAIRS a b adversary rounds in
  a ∉ HOSTILE_WALLETS → b ∉ HOSTILE_WALLETS → crossed (game false) = [] → crossed (game true) = [] →
  views (game true) = views (game false).
Proof. intros game A B. exact (same_views a b A B adversary rounds). Qed.

(** * The theorems can fail, and are not empty

    [told_apart repairs a b limits]: some adversary sees a difference, and crosses only those limits.
    [breaks repair invariant]: without that repair, the invariant is false in some reachable state.
    Controls.v defines these, and has the runs. *)

Local Existing Instance simulated.

(** Each hypothesis of [unlinkability] is needed: an adversary wins if it may ignore that one alone. *)
Theorem each_hypothesis_is_needed :
  told_apart REPAIRS "alice" "bob" [ListRevokes] ∧ told_apart REPAIRS "alice" "bob" [KnowsRevoked] ∧
  told_apart REPAIRS "alice" "bob" [RunsOut] ∧ told_apart REPAIRS "alice" "bob" [Traced] ∧
  told_apart REPAIRS "mallory" "bob" [] ∧ told_apart (lacking F6) "alice" "bob" [] ∧
    told_apart (lacking F8) "alice" "bob" [].
Proof. exact (conj list_revokes (conj knows_revoked (conj runs_out (conj is_traced
  (conj one_is_hostile (conj without_F6 without_F8)))))). Qed.

(** A game can keep within the limits although one of the two is revoked after a hidden request. *)
Theorem backward_unlinkability_applies : fair_and_revoked_later.
Proof. exact revoked_later_is_fair. Qed.

Theorem each_repair_is_needed :
  breaks F1 revocationSound ∧ breaks F2 noReplay ∧ breaks F3 revocationSound ∧
  breaks F4 auditable ∧ breaks F4 auditedBeforeDisclosure ∧ breaks F4 silentOnceExposed ∧
  breaks F5 noFalseRevoked ∧ breaks F6 unlinkable ∧ breaks F7 noFalseRevoked ∧ breaks F7 goodClientGetsIn ∧
  breaks F8 oneSeedOneSet ∧ breaks F8 unlinkable ∧ breaks N4 noAuditAfterRequest.
Proof. split_and!; apply broken; vm_cast_no_check (eq_refl true). Qed.

(** Each witness of spec/model/witnesses.qnt is reachable. *)
Theorem every_witness : Forall (λ witness, ∃ state, reachable REPAIRS state ∧ witness state = true) witnesses.
Proof. exact all_witnessed. Qed.
