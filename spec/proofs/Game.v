(** The unlinkability game, played on the model. This file only defines it; Theorems.v says who wins.

    Two worlds start alike. In each round the adversary looks at all that it has seen, and makes any move of
    the model: it runs the verifiers and the hostile clients, and also schedules the CA, the administrator,
    every crash and every false positive. Or it starts a hidden attempt. That is by wallet [a] in one world
    and by [b] in the other, or the other way round. It may do so as often as it likes, and it may still use,
    renew and revoke [a] and [b] by name. *)
Require Export Reachable.

Inductive Choice := Open (move : Move) | Hidden (first : bool) (request : Request).

(** What the adversary can tell of a pseudonym. It knows its own. It knows any other only by the place where
    it first saw it, so views that are equal here are equal up to a renaming of pseudonyms. *)
Inductive Name := Own (key : Pseudonym) | FirstSeenAt (place : option nat).
Record Glimpse := { known_as : Name; of_epoch : Z; is_certified : bool; listed_in : gset Layer }.

(** What it is shown after each round. Of the CA it sees all but the pseudonyms issued, and so all but the
    sizes of layers. Of an attempt it sees all but the wallet. *)
Record View := {
  reply : option string;
  the_ca : Authority;
  the_verifiers : gmap string Verifier * Z;
  the_attempts : gmap Z (Request * string * Z * Challenge * Z);
  the_sightings : list (Z * Z * bool * Glimpse);
  the_presentations : list (Z * Z * Request * bool * Glimpse);
  its_keys : list (Pseudonym * gset Layer) }.

(** The hypotheses of the theorem: each is a real way to tell two clients apart. *)
Inductive Limit :=
  | ListRevokes  (* A hidden attempt accepts a list that revokes [a] or [b]. *)
  | KnowsRevoked (* A hidden attempt stops because its wallet has learnt that it is revoked. *)
  | RunsOut      (* An attempt by [a] or [b] finds no pseudonym. *)
  | Traced.      (* The administrator revokes from a pseudonym of [a] or [b]. *)

Record Position := { reached : State; hidden : gset Z; views : list View; crossed : list Limit }.

Section Game.
  Context {parameters : Parameters}.

  Definition is_hostile key := Q.contains HOSTILE_WALLETS (Pseudonym_wallet key).

  (** A token can be tested against every layer that was ever signed with its seed. *)
  Definition glimpse w (list : Z) key : Glimpse :=
    let seeds := Q.map (RevocationList_layers (numbered (World_ca w) list)) Layer_seed in
    {| known_as := if is_hostile key then Own key
               else FirstSeenAt (fst <$> list_find (λ s, Sighting_key s = key) (World_sightings w));
       of_epoch := Pseudonym_epoch key;
       is_certified := Q.contains (World_issued w) key;
       listed_in := Q.filter (Authority_sealed (World_ca w)) (λ l,
         Q.contains seeds (Layer_seed l) && layerHolds w l key) |}.

  Definition view w outcome : View :=
    {| reply := outcome;
       the_ca := World_ca w;
       the_verifiers := (World_verifiers w, World_nonces w);
       the_attempts :=
         (λ x, (Attempt_request x, Attempt_phase x, Attempt_restarts x, Attempt_challenge x, Attempt_strikes x))
           <$> World_attempts w;
       the_sightings :=
         (λ s, (Sighting_attempt s, Sighting_list s, Sighting_disclosed s,
           glimpse w (Sighting_list s) (Sighting_key s)))
           <$> World_sightings w;
       the_presentations :=
         (λ p, (Presentation_list p, Presentation_nonce p, Presentation_request p, Presentation_twisted p,
                glimpse w (Presentation_list p) (Presentation_key p))) <$> World_presentations w;
       its_keys :=
         (λ key, (key, Q.filter (Authority_sealed (World_ca w)) (λ l, layerHolds w l key)))
           <$> elements (Q.filter (World_issued w) is_hostile) |}.

  Context (repairs : gset Repair) (a b : string).

  Definition crosses w (hidden : gset Z) choice limit : bool :=
    let is_a_or_b wallet := Q.eq wallet a || Q.eq wallet b in
    let some (ids : gset Z) test := Q.any ids (λ id, test (Q.get (World_attempts w) id)) in
    match limit, choice with
    | ListRevokes, _ =>
      some hidden (λ x, let list := Challenge_list (Attempt_challenge x) in
                        revokes (World_ca w) list a || revokes (World_ca w) list b)
    | KnowsRevoked, _ => some hidden (λ x, Q.eq (Attempt_phase x) "revoked")
    | RunsOut, _ => some (Q.keys (World_attempts w)) (λ x,
      is_a_or_b (Attempt_wallet x) && Q.eq (Attempt_phase x) "exhausted")
    | Traced, Open (RevokeFrom m) =>
      is_a_or_b (Pseudonym_wallet (Presentation_key (Q.nth (World_presentations w) (RevokeFromArgs_presentation m))))
    | Traced, _ => false
    end.

  Definition move_for (swapped : bool) choice : Move :=
    match choice with
    | Open move => move
    | Hidden first request => Begin (mkBeginArgs (if xorb first swapped then a else b) request)
    end.

  (** A move that is not enabled changes nothing, and the adversary is told so. *)
  Definition round swapped choice (now : Position) : Position :=
    let result := take (reached now) (move_for swapped choice) in
    let next := default (reached now) result in
    let w := State_w next in
    let ids := match choice with Open _ => hidden now | Hidden _ _ => Q.union (hidden now) (Q.set [World_attemptsBegun w]) end in
    {| reached := next;
       hidden := ids;
       views := views now ++ [view w (State_outcome <$> result)];
       crossed := crossed now ++ List.filter (crosses w ids choice) [ListRevokes; KnowsRevoked; RunsOut; Traced] |}.

  Fixpoint play (adversary : list View → Choice) (rounds : nat) (swapped : bool) : Position :=
    match rounds with
    | O => {| reached := first_state repairs; hidden := Q.set []; views := []; crossed := [] |}
    | S earlier => let now := play adversary earlier swapped in round swapped (adversary (views now)) now
    end.
End Game.
