(** Quint's operators, for the translated model. Like the translator, this file is trusted.

    Where Quint stops with an error, at a missing key or an index out of range, these give a default. So
    every run of the Quint model is a run here, and the theorems cover it. *)
From stdpp Require Export prelude gmap strings.
Open Scope Z_scope.

Class Default (A : Type) := dflt : A.
#[export] Instance: Default Z := 0.
#[export] Instance: Default bool := false.
#[export] Instance: Default string := "".
#[export] Instance list_default A : Default (list A) := [].
#[export] Instance set_default `{Countable A} : Default (gset A) := (∅ : gset A).
#[export] Instance map_default `{Countable K} A : Default (gmap K A) := (∅ : gmap K A).

Module Q.
  Definition eq `{EqDecision A} (a b : A) : bool := bool_decide (a = b).
  Definition neq `{EqDecision A} (a b : A) : bool := negb (eq a b).

  Section Sets.
    Context `{Countable A}.
    Implicit Types s t : gset A.
    Definition set (items : list A) : gset A := list_to_set items.
    Definition contains s (x : A) : bool := bool_decide (x ∈ s).
    Definition subseteq s t : bool := bool_decide (s ⊆ t).
    Definition union s t : gset A := s ∪ t.
    Definition exclude s t : gset A := s ∖ t.
    Definition filter s (f : A → bool) : gset A := filter (λ x, f x = true) s.
    Definition map `{Countable B} s (f : A → B) : gset B := set_map f s.
    Definition all s (f : A → bool) : bool := forallb f (elements s).
    Definition any s (f : A → bool) : bool := existsb f (elements s).
    Definition size s : Z := Z.of_nat (size s).
  End Sets.

  Section Maps.
    Context `{Countable K} {A : Type}.
    Implicit Types m : gmap K A.
    Definition table (entries : list (K * A)) : gmap K A := list_to_map (reverse entries).
    Definition get `{Default A} m (k : K) : A := default dflt (m !! k).
    Definition put m (k : K) (x : A) : gmap K A := <[k := x]> m.
    Definition keys m : gset K := dom m.
  End Maps.

  Definition range (first beyond : Z) : list Z := seqZ first (beyond - first).
  Definition to (first last : Z) : gset Z := list_to_set (range first (last + 1)).

  Section Lists.
    Context {A : Type}.
    Implicit Types l : list A.
    Definition length l : Z := Z.of_nat (length l).
    Definition indices l : gset Z := to 0 (length l - 1).
    Definition nth `{Default A} l (i : Z) : A := if i <? 0 then dflt else default dflt (l !! Z.to_nat i).
    Definition append l (x : A) : list A := l ++ [x].
    Definition select l (f : A → bool) : list A := List.filter f l.
    Definition foldl {B} l (first : B) (f : B → A → B) : B := foldl f first l.
  End Lists.
End Q.
