/* One of each way to reach memory. expected.c and the mutator each list what these do, in the same order. */
	.intel_syntax noprefix
	.text
	.globl touch_memory
	.type touch_memory, @function
touch_memory:
	push rbx
	mov eax, [rdi]
	mov rbx, [rdi + 8]
	mov ecx, 3
	movzx edx, word ptr [rdi + rcx * 4 + 16]
	mov [rip + area + 40], al
	add dword ptr [rdi + 48], 1
	lock xadd [rdi + 56], rbx
	push qword ptr [rdi + 8]
	pop qword ptr [rdi + 64]
	lea rdx, [rdi + 72]
	nop dword ptr [rdx]
	fld tbyte ptr [rdi + 80]
	fstp qword ptr [rdi + 96]
	movaps xmm0, [rdi + 112]
	movups [rdi + 129], xmm0
	prefetchnta [rdi + 192]
	prefetcht0 [rdi + 256]
	cmp ecx, ecx
	cmove eax, [rdi + 4]
	cmovne eax, [rdi + 12]
	mov rax, fs:0
	mov r8, rdi
	mov rsi, rdi
	add rdi, 320
	movsq
	mov ecx, 5
	rep stosd
	lea rsi, [r8 + 400]
	lea rdi, [r8 + 416]
	mov ecx, 10
	repe cmpsb
	pop rbx
	ret
	.size touch_memory, . - touch_memory

	.section .note.GNU-stack, "", @progbits
