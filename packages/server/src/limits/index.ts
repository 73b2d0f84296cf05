export { type Budgets, createBudgets, type Reservation, SMALL_BYTES } from "./byte-budget.ts";
export { CountsByIp } from "./clients.ts";
export { Turns } from "./turns.ts";
