// NODE_OPTIONS runs this before the app's own code, in each of its processes and worker threads.
import { fromVariables } from "./addresses.ts";
import { redirect } from "./redirect.ts";

redirect(fromVariables(process.env));
