(** A test of the translator. Quint's own simulator made [traces], which between them take every move.
    The translated model must reach the same whole state at each step, and must agree with Quint on each
    invariant and witness in the last. *)
Require Import Reachable Traces.

Local Existing Instance simulated.

Fixpoint follows state (trace : list State) : bool :=
  match trace with
  | [] => true
  | next :: rest => bool_decide (take state (State_move next) = Some next) && follows next rest
  end.

Definition agrees (trace : list State) (verdicts : list bool) : bool :=
  match trace, last trace with
  | first :: rest, Some final =>
    bool_decide (foldl after (newWorld (World_repairs (State_w first))) opening = State_w first) && follows first rest &&
    bool_decide ((λ test, test final) <$> properties = verdicts)
  | _, _ => false
  end.

Definition agreement := Eval vm_compute in uncurry agrees <$> traces.

Example replayed : Forall (eq true) agreement.
Proof. repeat constructor. Qed.

(** Control: a difference in a part of the state that no party reads is noticed. *)
Example tampering_is_noticed :
  let forget s := State_with_w s (World_with_certifications (State_w s) ∅) in
  (λ '(trace, verdicts), agrees (firstn 1 trace ++ (forget <$> drop 1 trace)) verdicts) <$> head traces = Some false.
Proof. vm_compute. reflexivity. Qed.
