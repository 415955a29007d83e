int companion_value = 1;
