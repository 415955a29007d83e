import type { MappedObject } from "../../space/mapped-object.js";
import type { Mutatee } from "../mutatee.js";
import type { EventOf } from "./reactions.js";

/** The loader is about to change its list of objects, or has done so. No new constructor has run. */
export function onLoaderChange(mutatee: Mutatee, event: EventOf<"doorbell">): void {
  const { space, session, startup } = mutatee;
  if (!space.isCurrent) return event.release();
  startup.noteLoaderChange();
  const image = mutatee.process.getImage();
  const before = space.table.objects;
  const after = space.table.refresh();
  const changes = (from: readonly MappedObject[], other: readonly MappedObject[], isLoad: boolean) =>
    session.callbacks.library
      ? from
          .filter((object) => !other.includes(object))
          .map((object) => ({ module: image.moduleOf(object), isLoad }))
      : [];
  const reports = [...changes(before, after, false), ...changes(after, before, true)];
  space.table.forgetUnloaded();
  if (reports.length === 0) return event.release();

  mutatee.post(event, (thread) => {
    const added = after.filter((object) => !before.includes(object));
    startup.whileOpening(event, added, () => {
      for (const { module, isLoad } of reports) session.callbacks.library?.(thread, module, isLoad);
    });
  });
}
