import type { ComponentChildren, JSX } from "preact";

/** A row of a `<dl class="facts">`. */
export function Fact({ name, children }: { name: string; children: ComponentChildren }): JSX.Element {
  return (
    <div>
      <dt>{name}</dt>
      <dd>{children}</dd>
    </div>
  );
}
