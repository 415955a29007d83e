int fixed_discounted(int price) { return price - price / 10; }
