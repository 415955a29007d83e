/* One of each way to reach memory. expected.c and the mutator each list what these do, in the same order. */
	.abiversion 2
	.text
	.globl touch_memory
	.type touch_memory, @function
touch_memory:
	/* The probes have to leave what is below the stack pointer alone. */
	std 31, -8(1)
	lwz 4, 0(3)
	ld 31, 8(3)
	li 5, 28
	lhax 6, 3, 5
	stb 4, 40(3)
	li 4, 1
	mr 7, 3
	stwu 4, 48(7)
	li 5, 8
	stdux 31, 7, 5
	ldu 6, -48(7)
	/* As a base, r0 stands for zero. */
	li 0, 999
	addi 5, 3, 64
	stdx 6, 0, 5
	lwbrx 6, 0, 7
	lfd 0, 80(3)
	stfs 0, 96(3)
	/* The address is rounded down. */
	li 5, 119
	lvx 0, 3, 5
	li 5, 129
	stxvd2x 32, 3, 5
	li 5, 192
	dcbt 3, 5
	addi 5, 3, 256
	dcbtst 0, 5
	addi 5, 3, 300
	dcbz 0, 5
	ld 31, -8(1)
	ld 31, -8(1)
	blr
	.size touch_memory, . - touch_memory

	.section .note.GNU-stack, "", @progbits
