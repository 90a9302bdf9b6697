import { describeHistories } from "./suite";

describeHistories("odd");
