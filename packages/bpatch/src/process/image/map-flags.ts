// The arguments of mmap.
export const protections = { code: 0x5, data: 0x3 };
export const MAP_PRIVATE_ANONYMOUS = 0x22;
export const MAP_NORESERVE = 0x4000;
export const MAP_FIXED_NOREPLACE = 0x100000;
