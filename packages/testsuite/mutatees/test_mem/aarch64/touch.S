/* One of each way to reach memory. expected.c and the mutator each list what these do, in the same order. */
	.text
	.globl touch_memory
	.type touch_memory, %function
touch_memory:
	stp x19, x20, [sp, -16]!
	ldr w1, [x0]
	ldr x19, [x0, 8]
	mov x2, 14
	ldrh w3, [x0, x2, lsl 1]
	add x4, x0, 48
	/* Only the low half of an extended index counts. */
	mov x2, 0x1fffffff8
	strb w1, [x4, w2, sxtw]
	mov x2, 0x100000001
	ldrsw x3, [x0, w2, uxtw 2]
	mov w1, 1
	stlr w1, [x4]
	str x19, [x4, 8]!
	ldar x3, [x4]
	ldr x20, area + 8
	stur x20, [x4, 8]
	ldrsb x3, [x4], 24
	ldp d0, d1, [x4]
	stur s0, [x4, -4]
	ldr q0, [x0, 112]
	stur q0, [x0, 129]
	prfm pldl1strm, [x0, 192]
	prfm pstl2keep, [x0, 256]
	mrs x5, tpidr_el0
	ldr x3, [x5]
	add x4, x0, 320
	ld3 {v0.16b - v2.16b}, [x4], 48
	st2 {v0.s, v1.s}[1], [x4]
	stnp w1, w3, [x4, 8]
	ld1r {v0.8h}, [x4]
	ldp x19, x20, [sp]
	ldp x19, x20, [sp], 16
	ret
	.size touch_memory, . - touch_memory

	.section .note.GNU-stack, "", %progbits
