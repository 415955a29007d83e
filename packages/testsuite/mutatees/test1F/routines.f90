! The Fortran side of the test1 variants. Results go to the harness as notes.
subroutine report(number)
  use iso_c_binding
  integer :: number
  interface
    subroutine note_value(value) bind(c)
      import
      integer(c_long), value :: value
    end subroutine
  end interface
  call note_value(int(number, c_long))
end subroutine

subroutine body()
  integer :: first, second, results(4)
  common /shared/ first, second, results
  call report(first)
  call report(second)
end subroutine

subroutine show_results()
  integer :: first, second, results(4), i
  common /shared/ first, second, results
  do i = 1, 4
    call report(results(i))
  end do
end subroutine

block data
  integer :: first, second, results(4)
  common /shared/ first, second, results
  data first, second, results /1, 2, 4 * 0/
end block data

subroutine mark()
  call report(-1)
end subroutine

subroutine take_mixed(whole, fraction, text)
  integer :: whole
  real(8) :: fraction
  character(len=*) :: text
  call report(whole)
  call report(int(fraction * 4))
  call report(index(text, 'ran'))
end subroutine

subroutine take_five(a, b, c, d, e)
  integer :: a, b, c, d, e
  call report(a + 10 * b + 100 * c + 1000 * d + 10000 * e)
end subroutine

integer function take_ten(a, b, c, d, e, f, g, h, i, j)
  integer :: a, b, c, d, e, f, g, h, i, j
  take_ten = a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + 9 * i + 10 * j
end function

subroutine pass_ten()
  integer, external :: take_ten
  call report(take_ten(1, 2, 3, 4, 5, 6, 7, 8, 9, 10))
end subroutine

subroutine stages()
  integer :: first, second, results(4)
  common /shared/ first, second, results
  first = 10
  call mark()
  first = 30
end subroutine

subroutine three_calls()
  integer :: first, second, results(4)
  common /shared/ first, second, results
  call body()
  call show_results()
  call report(first)
  second = 3
end subroutine

subroutine nest(n)
  integer :: n, i, j, k, first, second, results(4)
  real(8) :: total
  common /shared/ first, second, results
  volatile :: i, j, k
  total = 0
  do i = 1, n
    do j = 1, n
      do k = 1, n
        total = total + i * 0.5d0 + j * k
      end do
    end do
    do j = 1, n
      total = total - j
    end do
  end do
  results(1) = int(total)
end subroutine
