import { randomUUID } from "node:crypto";
import { reset } from "../../talos/reset";
import { reboot, shutdown } from "../../talos/sequences";
import { ADMINS, type Handlers, OPERATORS } from "../call";

export const LIFECYCLE_CALLS = {
  "MachineService/Reboot": {
    roles: OPERATORS,
    serve({ boot }) {
      reboot(boot, "reboot");
      return accepted();
    },
  },

  "MachineService/Shutdown": {
    roles: OPERATORS,
    serve({ boot }, { force }) {
      shutdown(boot, force);
      return accepted();
    },
  },

  "MachineService/Reset": {
    roles: ADMINS,
    oldMaintenance: "declines",
    detail: ({ graceful }) => (graceful ? "graceful" : ""),
    serve({ boot }, request) {
      reset(boot, request);
      return accepted();
    },
  },
} satisfies Handlers;

function accepted(): { messages: { actorId: string }[] } {
  return { messages: [{ actorId: randomUUID() }] };
}
