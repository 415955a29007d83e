/** Thrown when this machine lacks something that a test needs. The message is the reason shown. */
export class Skip extends Error {}
