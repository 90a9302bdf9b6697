import { isMap } from "../path";

/**
 * A place in parsed secrets, which knows its path for error messages. Tools spell the same key as
 * `k8saggregator`, `K8sAggregator` and `k8s_aggregator`, so case and underscores do not count.
 */
export class Field {
  constructor(
    readonly value: unknown,
    readonly path: string = "",
  ) {}

  get present(): boolean {
    return this.value !== undefined && this.value !== null && this.value !== "";
  }

  /** The field at a dotted path below this one, which may be absent. */
  at(path: string): Field {
    return path.split(".").reduce((field: Field, name: string): Field => field.child(name), this);
  }

  or(other: Field): Field {
    return this.present || !other.present ? this : other;
  }

  items(): Field[] {
    const items: unknown[] = Array.isArray(this.value) ? this.value : [];
    return items.map((item: unknown, i: number): Field => new Field(item, `${this.path}[${i}]`));
  }

  private child(name: string): Field {
    const map = isMap(this.value) ? this.value : {};
    const key = Object.keys(map).find((key: string): boolean => fold(key) === fold(name)) ?? name;
    return new Field(map[key], this.path ? `${this.path}.${key}` : key);
  }
}

/** Where one form of secrets keeps each part of the bundle. A CA's field holds its pair. */
export interface BundleFields {
  readonly clusterId: Field;
  readonly clusterSecret: Field;
  readonly bootstrapToken: Field;
  readonly trustdToken: Field;
  readonly secretboxEncryptionSecret: Field;
  readonly aescbcEncryptionSecret: Field;
  readonly talosCa: RotatableCaFields;
  readonly kubernetesCa: RotatableCaFields;
  readonly aggregatorCa: Field;
  readonly etcdCa: Field;
  readonly serviceAccountKey: Field;
  readonly rotation?: Field;
  readonly formerCas?: Field;
}

export interface RotatableCaFields {
  readonly issuing: Field;
  readonly accepted?: Field;
  readonly retired?: Field;
}

function fold(key: string): string {
  return key.replaceAll("_", "").toLowerCase();
}
