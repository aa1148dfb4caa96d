(** The states of the model. Both [newWorld] and [take] come from spec/model. *)
Require Export Model.

Definition first_state repairs : State := {| State_w := newWorld repairs; State_move := Init; State_outcome :=
  "done" |}.

Inductive reachable {parameters : Parameters} (repairs : gset Repair) : State → Prop :=
  | at_first : reachable repairs (first_state repairs)
  | by_a_move state move next : reachable repairs state → take state move = Some next → reachable repairs next.

(** The repairs, with one switched off. *)
Definition lacking (repair : Repair) : gset Repair := REPAIRS ∖ {[repair]}.
