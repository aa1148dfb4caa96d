// Where to look for each attack and each witness. The steps are in spec/model/search.qnt.

/** For each repair, the step that finds an attack without it, and the invariants that the attack breaks. */
export const ATTACKS = [
  { repair: "F1", step: "stepIntruder", breaks: ["revocationSound"] },
  { repair: "F2", step: "stepReplay", breaks: ["noReplay"] },
  { repair: "F3", step: "stepIntruder", breaks: ["revocationSound"] },
  {
    repair: "F4",
    step: "stepDoctored",
    breaks: ["auditable", "auditedBeforeDisclosure", "silentOnceExposed"],
  },
  { repair: "F5", step: "stepLiar", breaks: ["noFalseRevoked"] },
  { repair: "F6", step: "stepLiar", breaks: ["unlinkable"] },
  { repair: "F7", step: "stepUnlucky", breaks: ["noFalseRevoked", "goodClientGetsIn"] },
  { repair: "F8", step: "stepRevokedLater", breaks: ["oneSeedOneSet", "unlinkable"] },
  { repair: "N4", step: "stepWaverer", breaks: ["noAuditAfterRequest"] },
];

/** For each witness, the step that reaches it. */
export const WITNESSES = {
  admittedDespiteFalsePositive: "stepUnlucky",
  admittedAfterRestart: "stepMovingOn",
  admittedInLaterEpoch: "stepMovingOn",
  admittedInGrace: "stepGrace",
  learnsItIsRevoked: "stepTwoLists",
  runsOut: "stepStalling",
  restartsRunOut: "stepStalling",
  olderListRefused: "stepTwoLists",
  staleRequestEndsAttempt: "stepWaverer",
  replayRefused: "stepReplay",
  revokedIntruderRefused: "stepIntruder",
  rollbackRefusedAfterCrash: "stepChurn",
  standbyTakesRevocation: "stepChurn",
  draftSuperseded: "stepChurn",
  signedListLost: "stepChurn",
  lostOrderTakesEffect: "stepChurn",
  stoppedByLowerLayer: "stepLayers",
  mergedLayerPublished: "stepLayers",
  rolloverRepeated: "stepEpochs",
  secondKeyCertifies: "stepEpochs",
  invitationRefused: "stepMembers",
  ownerOutlivesWallet: "stepStolenLaptop",
  revokedFromPseudonym: "stepModerator",
  revokedAfterTwoDisclosures: "stepRevokedLater",
  staleVerifierAdmitsRevoked: "stepIntruder",
};

/** A search stops at its goal, which takes a few walks. The bound is far higher so that every seed will do. */
export const SEARCH = { samples: 2000, steps: 30 };
