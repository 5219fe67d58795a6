// The page of a tuning has charts, and nothing else to run.
import { drawPlots } from "./plots.js";

drawPlots();
