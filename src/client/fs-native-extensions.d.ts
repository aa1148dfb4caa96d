// The part of fs-native-extensions that we call. It ships no types.
declare module "fs-native-extensions" {
  /** Takes an exclusive lock that the kernel drops when the descriptor closes or its process dies. */
  export function tryLock(fd: number): boolean;
}
