import { basename, dirname } from "node:path";

const parent = dirname(__dirname);

/** The top of the clone, whether this file runs as source or from `dist/`. */
export const ROOT: string = basename(parent) === "dist" ? dirname(parent) : parent;
