/* Stands in for the C library's start files in a program whose pages are guarded by BTI. */
	.text
	.globl _start
	.type _start, %function
_start:
	.cfi_startproc
	.cfi_undefined x30
	bti c
	mov x29, #0
	mov x30, #0
	mov x5, x0 /* The loader's clean-up function. */
	adrp x0, main
	add x0, x0, :lo12:main
	ldr x1, [sp]
	add x2, sp, #8
	mov x3, #0
	mov x4, #0
	mov x6, sp
	bl __libc_start_main
	bl abort
	.cfi_endproc
	.size _start, . - _start

/* Like the usual start files, these give every program an initialiser and a finaliser. */
	.macro hook name, array
	.text
	.type \name, %function
\name:
	.cfi_startproc
	bti c
	ret
	.cfi_endproc
	.size \name, . - \name
	.section \array, "aw"
	.balign 8
	.quad \name
	.endm

	hook start_files_init, .init_array
	hook start_files_fini, .fini_array

	.data
	.balign 8
	.globl __dso_handle
	.hidden __dso_handle
__dso_handle:
	.quad 0

	.section .note.GNU-stack, "", %progbits
