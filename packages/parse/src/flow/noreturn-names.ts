const words = (text: string) => new Set(text.trim().split(/\s+/));

let reserved: Set<string> | undefined;

/** Names that no program may give a function of its own, so that they mean the same wherever they are met. */
const RESERVED = `
  abort exit _exit _Exit quick_exit pthread_exit thrd_exit __pthread_exit __pthread_unwind __pthread_unwind_next
  longjmp _longjmp siglongjmp __longjmp __longjmp_chk ____longjmp_chk __libc_longjmp __libc_siglongjmp
  __stack_chk_fail __stack_chk_fail_local __chk_fail __fortify_fail __libc_fatal __libc_start_main
  __assert __assert_fail __assert_perror_fail _dl_signal_error _dl_signal_exception _dl_fatal_printf
  _Unwind_Resume __cxa_throw __cxa_rethrow __cxa_bad_cast __cxa_bad_typeid __cxa_call_unexpected
  __cxa_call_terminate __cxa_pure_virtual __cxa_deleted_virtual __cxa_throw_bad_array_new_length
  __cxa_throw_bad_array_length _ZSt9terminatev _ZSt10unexpectedv
  _ZSt17rethrow_exceptionNSt15__exception_ptr13exception_ptrE _ZSt21__glibcxx_assert_failPKciS0_S0_
  _gfortran_stop_string _gfortran_stop_numeric _gfortran_error_stop_string _gfortran_error_stop_numeric
  _gfortran_runtime_error _gfortran_runtime_error_at _gfortran_os_error _gfortran_os_error_at`;

/** libstdc++'s and libc++'s `std::__throw_*`. */
const THROW_HELPER = /^_Z(St|NSt3__1)\d+__throw_/;

export function neverReturnsByName(name: string): boolean {
  return (reserved ??= words(RESERVED)).has(name) || THROW_HELPER.test(name);
}

/** These never return in the C library, but programs also use the names for functions that do. */
export function neverReturnsInLibc(name: string): boolean {
  return /^v?errx?$/.test(name);
}

/** Go's scheduler returns to callers by means that no analysis sees, so only its compiler's own list counts. */
export function neverReturnsInGo(name: string): boolean {
  return /^runtime\.(gopanic|throw|fatal|(goP|p)anic(Index|Slice)\w*|panic(divide|overflow|shift|wrap|mem|memAddr|dottype[EI]|nildottype|makeslice(len|cap)|unsafe(slice|string)\w+))(\.abi0)?$/.test(
    name,
  );
}
