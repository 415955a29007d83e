/** XSAVE passes over the components that a processor lacks, so asking for them all is right everywhere. */
export const VECTOR_STATE = ["xsave", "avx", "avx512f"];
