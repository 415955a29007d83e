#include "mutatee.h"

PROBED void pause_here(void) { NO_TAIL_CALL(); }

class Account {
 public:
  PROBED Account(int opening) : balance(opening) {}
  PROBED void audit(int amount);
  PROBED int deposit(const int amount, int &receipt, int fee = 5);
  PROBED void credit(int amount);
  PROBED void credit(const char *text);
  PROBED void credit(int first, int second);
  PROBED void credit_thrice();
  PROBED int operator++();
  PROBED void inspect();
  PROBED int survive();

  static int opened;

 private:
  int balance;
};

int Account::opened = 7;
int global_rate = 3;
static volatile int file_rate = 4;
Account savings(100), current(200);

void Account::audit(int amount) {
  note_value(balance);
  note_value(amount);
}

int Account::deposit(const int amount, int &receipt, int fee) {
  const int before = balance;
  int &alias = receipt;
  IN_MEMORY(before);
  pause_here();
  alias = before + amount - fee;
  return alias;
}

void Account::credit(int amount) { balance += amount; }
void Account::credit(const char *text) { balance += text[0]; }
void Account::credit(int first, int second) { balance += first * second; }

void Account::credit_thrice() {
  credit(1);
  credit("\2");
  credit(2, 2);
  NO_TAIL_CALL();
}

int Account::operator++() { return ++balance; }

void Account::inspect() {
  int local_rate = file_rate;
  IN_MEMORY(local_rate);
  pause_here();
  opened += local_rate + global_rate;
}

PROBED void refuse(int code) { throw code; }

PROBED void handle(int code) {
  note_value(code);
  NO_TAIL_CALL();
}

int Account::survive() {
  try {
    refuse(56);
  } catch (int code) {
    handle(code);
    return code;
  }
  return 0;
}

template <typename T> struct Holder {
  T held;
  PROBED T take() {
    T copy = held;
    IN_MEMORY(copy);
    pause_here();
    return copy;
  }
};

struct Bonus : Account {
  Bonus() : Account(300) {}
  PROBED void announce();
  long points = 9;
} bonus;

void Bonus::announce() {
  long global_rate = 30;
  IN_MEMORY(global_rate);
  pause_here();
  note_value(global_rate);
}

TEST(test5_1) {
  int receipt = 0;
  CHECK_EQUAL(savings.deposit(20, receipt), 119);
  CHECK_NOTES("100 20");
}

TEST(test5_2) {
  savings.credit_thrice();
  savings.audit(0);
  current.audit(0);
  CHECK_NOTES("107 0 250 0");
}

TEST(test5_3) {
  CHECK_EQUAL(++savings, 101);
  CHECK_NOTES("200 101");
}

TEST(test5_4) {
  savings.inspect();
  current.inspect();
  CHECK_NOTES("1 7 1 14");
}

TEST(test5_5) {
  savings.inspect();
  CHECK_NOTES("4 4 3 100");
}

TEST(test5_6) {
  CHECK_EQUAL(savings.survive(), 56);
  CHECK_NOTES("entered 56 handled");
}

TEST(test5_7) {
  CHECK_EQUAL(Holder<int>{1000}.take(), 1001);
  CHECK_EQUAL(Holder<char>{'a'}.take(), 'b');
}

TEST(test5_8) {
  bonus.announce();
  CHECK_NOTES("3 300 31");
}

TEST(test5_9) {}
