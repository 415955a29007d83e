/* One of each way to reach memory. expected.c and the mutator each list what these do, in the same order. */
	.intel_syntax noprefix
	.text
	.globl touch_memory
	.type touch_memory, @function
touch_memory:
	push ebx
	push esi
	push edi
	mov edi, [esp + 16]
	mov eax, [edi]
	mov ebx, [edi + 8]
	mov ecx, 3
	movzx edx, word ptr [edi + ecx * 4 + 16]
#ifdef __PIE__
	mov [edi + 40], al
#else
	mov [area + 40], al
#endif
	add dword ptr [edi + 48], 1
	lock xadd [edi + 56], ebx
	push dword ptr [edi + 8]
	pop dword ptr [edi + 64]
	lea edx, [edi + 72]
	nop dword ptr [edx]
	fld tbyte ptr [edi + 80]
	fstp qword ptr [edi + 96]
	movaps xmm0, [edi + 112]
	movups [edi + 129], xmm0
	prefetchnta [edi + 192]
	prefetcht0 [edi + 256]
	cmp ecx, ecx
	cmove eax, [edi + 4]
	cmovne eax, [edi + 12]
	mov eax, gs:0
	mov ebx, edi
	mov esi, edi
	add edi, 320
	movsd
	mov ecx, 5
	rep stosd
	lea esi, [ebx + 400]
	lea edi, [ebx + 416]
	mov ecx, 10
	repe cmpsb
	pop edi
	pop esi
	pop ebx
	ret
	.size touch_memory, . - touch_memory

	.section .note.GNU-stack, "", @progbits
