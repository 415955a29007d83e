// Needs no headers, so that the compiler proper can take it as it is.
template <class T, int N> struct Array {
  T items[N];
  template <class F> constexpr T fold(F combine) const {
    T total{};
    for (const T &item : items) total = combine(total, item);
    return total;
  }
};

struct Shape {
  virtual ~Shape() = default;
  virtual double area() const = 0;
};

struct Square : Shape {
  double side;
  explicit Square(double length) : side(length) { if (length < 0) throw length; }
  double area() const override { return side * side; }
};

double total(const Array<double, 64> &sides) {
  try {
    return sides.fold([](double sum, double side) { return sum + Square(side).area(); });
  } catch (double) {
    return -1;
  }
}
