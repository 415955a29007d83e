/* A small program for the examples and the tutorial to work on. */
#include <stdio.h>
#include <stdlib.h>

#define SEPARATE __attribute__((noipa))

struct item {
  const char *name;
  int price;
  int stock;
};

SEPARATE void restock(struct item *item, int amount) { item->stock += amount; }

/* It has a bug: the discount is added. */
SEPARATE int discounted(int price) { return price + price / 10; }

SEPARATE int total_value(struct item **items, int count) {
  int total = 0;
  for (int i = 0; i < count; i++)
    for (int unit = 0; unit < items[i]->stock; unit++) total += discounted(items[i]->price);
  return total;
}

static int serve(void) {
  setvbuf(stdout, NULL, _IOLBF, 0);
  for (int price; scanf("%d", &price) == 1;) printf("%d\n", discounted(price));
  return 0;
}

int main(int argc, char **argv) {
  static const char *names[] = {"pen", "lamp", "desk"};
  struct item *items[3];
  if (argc > 1) return serve();
  for (int i = 0; i < 3; i++) {
    items[i] = malloc(sizeof *items[i]);
    if (!items[i]) return perror(names[i]), 1;
    *items[i] = (struct item){names[i], 10 + 100 * i, 0};
    restock(items[i], 4 - i);
  }
  printf("total %d\n", total_value(items, 3));
  return 0;
}
