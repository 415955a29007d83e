#include "mutatee.h"

void evaluate(void);

int hidden = 1, copied;

PROBED void with_locals(void) {
  int plain = 2, hidden = 3;
  IN_MEMORY(plain);
  IN_MEMORY(hidden);
  evaluate();
  note_value(plain);
  note_value(hidden);
}

TEST(test1_23) {
  with_locals();
  note_value(hidden);
  note_value(copied);
  CHECK_NOTES("20 30 10 20");
}

int row[6] = {0, 1, 2, 3, 4, 5}, grid[2][5], fetched[5], chosen_index = 4;

PROBED void with_array(void) {
  int local_row[6] = {10, 11, 12, 13, 14, 15};
  IN_MEMORY(local_row);
  evaluate();
  for (int i = 0; i < LENGTH(local_row); i++) note_value(local_row[i]);
}

TEST(test1_24) {
  grid[0][4] = 77;
  with_array();
  CHECK_NOTES("10 -3 12 13 -4 15");
  for (int i = 0; i < LENGTH(row); i++) note_value(row[i]);
  CHECK_NOTES("0 -1 2 3 -2 5");
  for (int i = 0; i < 10; i++) note_value(grid[i / 5][i % 5]);
  CHECK_NOTES("0 0 0 0 77 0 0 88 0 0");
  for (int i = 0; i < LENGTH(fetched); i++) note_value(fetched[i]);
  CHECK_NOTES("2 4 12 14 77");
}

int pointee = 25, dereferenced, negated[2];
void *pointer;

TEST(test1_25) {
  evaluate();
  CHECK(pointer == &pointee);
  CHECK_EQUAL(dereferenced, 25);
  CHECK_EQUAL(negated[0], -25);
  CHECK_EQUAL(negated[1], 25);
}

struct inner {
  int low;
  long long high;
};

struct record {
  int first;
  char second;
  int items[4];
  struct inner nested;
};

struct record global_record = {1, 2, {3, 4, 5, 6}, {7, 8}};

PROBED void with_record(void) {
  struct record local_record = {11, 12, {13, 14, 15, 16}, {17, 18}};
  IN_MEMORY(local_record);
  evaluate();
  IN_MEMORY(local_record);
}

TEST(test1_26) {
  with_record();
  CHECK_NOTES("1 2 5 7 8 11 12 15 17 18");
}

typedef struct { int a; float b; } pair_t;
typedef struct { int c; float d; } twin_t;
typedef struct { float e; int f; } swapped_t;
pair_t some_pair;
twin_t some_twin;
swapped_t some_swapped;
int five_ints[5], five_more_ints[5], six_ints[6];
float five_floats[5];

int raw_struct[7] = {1, 2, 3, 4, 5, 6, 7}, raw_union = 0x3f800000;

TEST(test1_28) {
  evaluate();
  CHECK_NOTES("1 4 7 1");
}
