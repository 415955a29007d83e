import { testDriver } from "../driver/main.js";
import * as catalogue from "../tests/index.js";

void testDriver(catalogue);
