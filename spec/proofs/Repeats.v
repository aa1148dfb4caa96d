(** An administrator's command that is repeated after a crash changes nothing more. *)
Require Export Induction.

Definition durable ca := Authority_with_orders (crashed ca) (Q.set []).

Lemma durable_twice ca : durable (durable ca) = durable ca. Proof. by destruct ca. Qed.
Lemma durable_ordered ca : durable (ordered ca) = durable ca. Proof. by destruct ca. Qed.

Lemma nothing_new ca clients wallets :
  (∀ name, name ∈ clients → isBarred ca name = true) →
  (∀ name, name ∈ wallets ∨ name ∈ walletsOf ca clients → isRevoked ca name = true) →
    revoked ca clients wallets false = ca.
Proof.
  intros Clients Wallets. unfold revoked. branch as New; [done|]. destruct New.
  split_and!; [..|done]; apply same_members; (split; intros In; reading In; [|done]); exfalso; apply In; destruct In;
    auto.
Qed.

Lemma revoked_again ca clients wallets :
  let once := durable (revoked ca clients wallets false) in revoked once clients wallets false = once.
Proof.
  cbn zeta. unfold revoked at 2 3. branch as Nothing; apply nothing_new; intros name In.
  - destruct Nothing as [[None _] _]. apply dec_stable. intros ?.
    assert (name ∈ Q.set []) by (rewrite <-None; by showing). by read.
  - destruct Nothing as [[_ None] _]. apply dec_stable. intros ?.
    assert (name ∈ Q.set []) by (rewrite <-None; by showing). by read.
  - destruct (isBarred ca name) eqn:Was; unfold isBarred at 1; cbn; showing; [unfold isBarred in Was; read; eauto|].
    eexists. split; [right; exists name; by rewrite Was|done].
  - destruct (isRevoked ca name) eqn:Was; unfold isRevoked at 1; cbn; showing; [unfold isRevoked in Was; read; eauto|].
    eexists. split; [right; exists name; by rewrite Was|done].
Qed.

Section Repeats.
Context {parameters : Parameters}.

(** [f] is what the command does to the CA, apart from noting an order. *)
Lemma repeatable w m (f : Authority → Authority) :
  (∀ x, World_ca (after x m) = f (World_ca x) ∨ World_ca (after x m) = ordered (f (World_ca x))) →
  f (durable (f (World_ca w))) = durable (f (World_ca w)) → isRepeatable w m = true.
Proof.
  intros Does Again. unfold isRepeatable. showing.
  assert (∀ x, World_ca (survivor x m) = durable (f (World_ca x))) as Survives.
  { intros x. unfold survivor. cbn zeta. cbn [World_ca World_with_ca]. fold (durable (World_ca (after x m))).
    destruct (Does x) as [-> | ->]; [reflexivity|apply durable_ordered]. }
  rewrite !Survives, Again. apply durable_twice.
Qed.

Lemma rollover_repeatable w : isRepeatable w Rollover = true.
Proof.
  apply (repeatable _ _ rolledOver); [by right|]. unfold rolledOver at 1.
  replace (Authority_unconfirmed _) with true; [reflexivity|]. unfold rolledOver. by branch.
Qed.

Lemma rolloverTo_repeatable w : isRepeatable w (RolloverTo (Authority_epoch (World_ca w) + 1)) = true.
Proof.
  set (e := _ + 1). set (f ca := if e >? Authority_epoch ca + 1 then ca else rolledOverTo ca e).
  apply (repeatable _ _ f).
  - intros x. unfold after, f. cbn [resultOf]. branch; [by left|by right].
  - assert (Authority_epoch (durable (f (World_ca w))) = e) as Reached.
    { unfold f, rolledOverTo. do 2 (branch; [lia|]). reflexivity. }
    revert Reached. generalize (durable (f (World_ca w))). intros once ?. unfold f, rolledOverTo.
    repeat branch; (done || lia).
Qed.

Lemma rotate_repeatable w : isRepeatable w Rotate = true.
Proof.
  apply (repeatable _ _ rotated); [by left|]. unfold rotated at 1. branch as Missing; [reflexivity|].
  destruct Missing. unfold rotated. branch; cbn; [done|showing; auto].
Qed.

Lemma withdraw_repeatable w name : isRepeatable w (Withdraw name) = true.
Proof.
  apply (repeatable _ _ (λ ca, withdrawn ca name)); [by left|].
  assert (∀ i, i ∈ Authority_invitations (durable (withdrawn (World_ca w) name)) → Invitation_client i ≠ name) as Gone.
  { cbn. intros. by read. }
  revert Gone. generalize (durable (withdrawn (World_ca w) name)). intros [] Gone.
  unfold withdrawn, Authority_with_invitations. cbn in *. f_equal. apply same_members. split; intros; read; auto.
Qed.

Lemma revokeClient_repeatable w name : isRepeatable w (RevokeClient name) = true.
Proof. apply (repeatable _ _ (λ ca, revoked ca (Q.set [name]) (Q.set []) false)); [by right|apply revoked_again]. Qed.

Lemma revokeWallet_repeatable w name : isRepeatable w (RevokeWallet name) = true.
Proof. apply (repeatable _ _ (λ ca, revoked ca (Q.set []) (Q.set [name]) false)); [by right|apply revoked_again]. Qed.
End Repeats.
