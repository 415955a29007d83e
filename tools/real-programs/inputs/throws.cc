// Throws from, through and into templates, destructors, virtual calls and the C library.
#include <algorithm>
#include <atomic>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

static std::atomic<int> destroyed;
struct Guard {
  ~Guard() { destroyed++; }
};

struct Node {
  virtual ~Node() = default;
  virtual double value() const = 0;
};
using Tree = std::unique_ptr<Node>;

struct Number : Node {
  double number;
  explicit Number(double number) : number(number) {}
  double value() const override { return number; }
};

struct Operation : Node {
  char sign;
  Tree left, right;
  Operation(char sign, Tree left, Tree right) : sign(sign), left(std::move(left)), right(std::move(right)) {}
  double value() const override {
    Guard guard;
    double a = left->value(), b = right->value();
    switch (sign) {
      case '*': return a * b;
      case '+': return a + b;
      case ',': return b;
      case '-': return a - b;
      case '.': throw static_cast<int>(a);
      case '/':
        if (b == 0) throw std::domain_error("division by zero");
        return a / b;
      default: throw std::invalid_argument(std::string("no operator ") + sign);
    }
  }
};

static Tree parse(const std::string& text, size_t& at) {
  Guard guard;
  char first = text.at(at++);
  if (first >= '0' && first <= '9') return std::make_unique<Number>(first - '0');
  Tree left = parse(text, at);
  return std::make_unique<Operation>(first, std::move(left), parse(text, at));
}

static double evaluate(const std::string& text) {
  size_t at = 0;
  try {
    return parse(text, at)->value();
  } catch (const std::out_of_range&) {
    std::throw_with_nested(std::runtime_error("cut short"));
  } catch (int thrown) {
    if (thrown % 2) throw;
    return thrown;
  }
}

static std::jmp_buf escape;
[[gnu::noinline]] static void descend(int depth) {
  if (depth == 0) std::longjmp(escape, 1);
  descend(depth - 1);
  std::puts("not reached");
}

int main() {
  std::map<std::string, int> outcomes;
  std::vector<double> values;
  const std::string alphabet = "*+,-./?0123456789012";
  unsigned seed = 1;
  for (int round = 0; round < 200; round++) {
    std::string text;
    for (int left = 1 + round % 9; left > 0; left--)
      text += alphabet[((seed = seed * 1103515245 + 12345) >> 16) % (text.size() < 2 ? 9 : alphabet.size())];
    try {
      values.push_back(evaluate(text));
      outcomes["a value"]++;
    } catch (const std::exception& error) {
      outcomes[error.what()]++;
    } catch (...) {
      outcomes["something else"]++;
    }
  }
  std::sort(values.begin(), values.end(), std::greater<>());
  try {
    std::qsort(values.data(), values.size(), sizeof values[0], [](const void*, const void*) -> int { throw 7L; });
  } catch (long thrown) {
    outcomes["out of qsort"] += thrown;
  }
  if (setjmp(escape) == 0) descend(5);
  for (const auto& [what, count] : outcomes) std::printf("%s: %d\n", what.c_str(), count);
  std::printf("%g to %g; %d destroyed\n", values.front(), values.back(), destroyed.load());
  return 3;
}
