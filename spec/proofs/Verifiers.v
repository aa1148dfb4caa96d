(** Honest verifiers never go back, and admit only what their lists clear. *)
Require Export Ledger.

Definition VerifierOk w v :=
  is_signed (World_ca w) (Verifier_watermark v) ∧
  ∀ n, n ∈ Verifier_honoured v → 1 ≤ n ≤ Verifier_watermark v ∧ Verifier_watermark v ∈ Verifier_honoured v.

Definition is_floor v n := 1 ≤ n ≤ Verifier_watermark v ∧ ∀ m, m ∈ Verifier_honoured v → n ≤ m.

Definition was_cleared w a :=
  Presentation_key (Admission_shown a) ∈ World_issued w ∧
  ∀ n, n ∈ Admission_enforced a →
    is_signed (World_ca w) n ∧ revokes (World_ca w) n (Pseudonym_wallet (Presentation_key (Admission_shown a))) ≠ true.

Notation nonce_of a := (Presentation_nonce (Admission_shown a)).
Notation origin_of a := (Request_origin (Admission_request a)).

Record Verifiers w : Prop := {
  verifier_ok name : VerifierOk w (verifier w name);
  nonces_issued name n : n ∈ Verifier_openNonces (verifier w name) → n ≤ World_nonces w;
  floors e : e ∈ World_enforcements w → is_floor (verifier w (ListAt_verifier e)) (ListAt_list e);
  cleared a : a ∈ World_admissions w → was_cleared w a;
  redeemed a : a ∈ World_admissions w → Admission_request a = Presentation_request (Admission_shown a) ∧
    nonce_of a ≤ World_nonces w ∧ nonce_of a ∉ Verifier_openNonces (verifier w (origin_of a));
  admitted_once : Pairs (λ a b, Admission_shown a ≠ Admission_shown b) (World_admissions w) }.

Lemma new_verifiers : Verifiers (newWorld REPAIRS).
Proof.
  split; cbn; try (intros ?; by rewrite elem_of_nil); [| |intros; by read|apply Pairs_nil]; intros name;
    replace (find_verifier _ _) with NEW_VERIFIER by (by with_strategy transparent [find_verifier Q.table] reflexivity).
  - split; [done|]. cbn. intros. read. split; [lia|by read].
  - cbn. intros. by read.
Qed.

Lemma verifiers_after_ca w w' : Ledger w → Verifiers w → CaMove w w' → Verifiers w'.
Proof.
  intros L V [_ A Issued _ _ [= _ _ _ _ _ E1 E2 E3 E4]]. split; rewrite ?E1, ?E2, ?E3, ?E4; try apply V.
  - intros name. destruct (verifier_ok _ V name). split; [by apply A|done].
  - intros a [? Clear]%(cleared _ V). split; [auto|]. intros n [??]%Clear.
    rewrite (revokes_same _ _ _ _ (ca_ok _ L) A) by done. split; [by apply A|done].
Qed.

(** A verifier may drop lists and nonces, move on to a newer list, and open a nonce that admitted nobody. *)
Lemma withVerifier_ok w name v : Verifiers w → VerifierOk w v →
  Verifier_watermark (verifier w name) ≤ Verifier_watermark v →
  (∀ n, n ∈ Verifier_honoured v → n ∈ Verifier_honoured (verifier w name) ∨ n = Verifier_watermark v) →
  (∀ n, n ∈ Verifier_openNonces v → n ∈ Verifier_openNonces (verifier w name) ∨
    n ≤ World_nonces w ∧ ∀ a, a ∈ World_admissions w → nonce_of a ≠ n) →
  Verifiers (withVerifier w name v).
Proof.
  intros V Ok Newer Lists Nonces. split; cbn; [| | |apply V| |apply V].
  - intros other. rewrite find_put. case_decide; [done|apply V].
  - intros other n. rewrite find_put. case_decide; [|apply V]. intros [?%(nonces_issued _ V)|[]]%Nonces; done.
  - intros e In. reading In. rewrite find_put. destruct In as [Old%(floors _ V)|(n & Force & ->)].
    + case_decide; [subst|done]. destruct Old. split; [lia|]. intros m [| ->]%Lists; [auto|lia].
    + rewrite decide_True by done. unfold inForce in Force. read. split; [by apply Ok|done].
  - intros a In. destruct (redeemed _ V a In) as (? & ? & ?). rewrite find_put. split_and!; [done..|].
    case_decide; [subst|done]. intros [|[_ Unused]]%Nonces; [done|by apply (Unused a)].
Qed.

Lemma nonces_closed_ok w name open : Verifiers w → (∀ n, n ∈ open → n ∈ Verifier_openNonces (verifier w name)) →
  Verifiers (withVerifier w name (Verifier_with_openNonces (verifier w name) open)).
Proof. intros V ?. apply withVerifier_ok; [done|apply (verifier_ok _ V name)|cbn; auto with lia..]. Qed.

Lemma installed_ok w name n : Verifiers w → is_signed (World_ca w) n → Verifier_watermark (verifier w name) ≤ n →
  Verifiers (withVerifier w name (installed (verifier w name) n)).
Proof.
  intros V S ?. apply withVerifier_ok; cbn; [done| |done|intros; by read|auto]. split; [done|]. cbn.
  intros m In. reading In. split; [|showing; auto]. destruct S, In as [?%(verifier_ok _ V)|]; lia.
Qed.

Lemma retired_ok w name : Verifiers w → Verifiers (withVerifier w name (retired (verifier w name))).
Proof.
  intros V. destruct (verifier_ok _ V name) as [? Honoured].
  apply withVerifier_ok; cbn; [done| |done|intros; read; auto|auto]. split; [done|]. cbn.
  intros m In. reading In. destruct In as [[??]%Honoured _]. split; [done|showing; auto].
Qed.

Lemma emptied_ok w name : Verifiers w →
  Verifiers (withVerifier w name (Verifier_with_openNonces (Verifier_with_honoured (verifier w name) (Q.set [])) (Q.set []))).
Proof. intros V. apply withVerifier_ok; [done|split; [apply (verifier_ok _ V name)|]|done|..]; cbn; intros; by read.
  Qed.

Lemma withNonce_ok w name : Verifiers w → Verifiers (withNonce w name).
Proof.
  intros V. unfold withNonce. lookups.
  apply (withVerifier_ok (World_with_nonces w (World_nonces w + 1))); [|apply (verifier_ok _ V name)|done|auto|]; cbn.
  - split; try apply V; cbn.
    + intros ?? ?%(nonces_issued _ V). lia.
    + intros a (? & ? & ?)%(redeemed _ V). split_and!; [done|lia|done].
  - intros. cases; [auto|]. right. split; [done|]. intros a ?%(redeemed _ V). lia.
Qed.

(** Exactly when a verifier admits. *)
Lemma admitted_iff w shown request : Ledger w →
  let v := verifier w (Request_origin request) in let n := Presentation_list shown in let key :=
    Presentation_key shown in
  verdict w shown request = "admitted" ↔
  n ∈ Verifier_honoured v ∧ Pseudonym_epoch key = RevocationList_epoch (numbered (World_ca w) n) ∧
    key ∈ World_issued w ∧
  Presentation_twisted shown = false ∧ Presentation_request shown = request ∧ holds w n key = false ∧
  Presentation_nonce shown ∈ Verifier_openNonces v.
Proof.
  intros L. unfold verdict, verdictOf. lookups. rewrite !(repaired _ L). cbn.
  branch as Empty. { rewrite Empty. split; [done|intros; by read]. }
  destruct (Presentation_twisted shown), (holds _ _ _); cbn; repeat (branch; [split; [done|tauto]|]);
    (split; [try done|intros; by read]).
  intros _. split_and!; try done; by apply dec_stable.
Qed.

Lemma judged_ok w shown request : Ledger w → Verifiers w → Verifiers (judged w shown request).
Proof.
  intros L V. unfold judged. lookups. branch as Admits; [|done].
  apply admitted_iff in Admits as (Honoured & ? & ? & _ & ? & Absent & Open); [|done].
  lazymatch goal with |- Verifiers (World_with_admissions ?x _) => assert (Verifiers x) as V' end.
  { apply nonces_closed_ok; [done|]. intros. by read. }
  destruct (verifier_ok _ V (Request_origin request)) as [[_ ?] Bounds]. destruct (Bounds _ Honoured) as [? _].
  assert (is_signed (World_ca w) (Presentation_list shown)) by (split; lia).
  split; [apply V'..| | |].
  - intros a [| ->]%in_append; [by apply (cleared _ V)|]. split; [done|]. cbn. intros n In. reading In.
    destruct In as (e & [[? Floor]%(floors _ V) Same] & ->). rewrite Same in *. specialize (Floor _ Honoured).
    split; [split; lia|]. intros Revoked. rewrite holds_revoked in Absent; try done.
    eapply revokes_later; [apply L| |done|exact Revoked]. lia.
  - intros a [| ->]%in_append; [by apply (redeemed _ V')|]. cbn. rewrite find_put, decide_True by done.
    split_and!; [done|by eapply (nonces_issued _ V)|]. cbn. intro. by read.
  - apply Pairs_append; [apply V|]. cbn. intros a (Meant & _ & Closed)%(redeemed _ V) <-. apply Closed. congruence.
Qed.
