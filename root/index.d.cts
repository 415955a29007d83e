export * from "bpatch";
