import { describeHistories } from "./suite";

describeHistories("even");
