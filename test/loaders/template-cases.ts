export const DATA = `
name: Edge-01
count: 3
ratio: 1.5
big: 12345678
on: true
none: ""
nothing: null
dns: [10.0.0.1, 10.0.0.2]
empty: []
labels: { b: two, a: "<1>" }
nested: { disk: { path: /dev/sda } }
`;

/** Each template with what Go's text/template and sprig make of it, given \`DATA\`. */
export const CASES: [string, string][] = [
  ["{{ .Data.name }} {{.Data.count}} {{ .Data.ratio }} {{ .Data.big }}", "Edge-01 3 1.5 12345678"],
  [
    "{{ .Data.dns }} {{ .Data.labels }} {{ .Data.nothing }}",
    "[10.0.0.1 10.0.0.2] map[a:<1> b:two] <no value>",
  ],
  ["a \n{{- 1 -}}\n b {{-3}} {{/* }} */}}c {{- /* x */ -}} d", "a1b -3 cd"],
  ['{{ "}}" }}{{ `a\\n` }}{{ "\\t\\u00e9\\"" }} {{ 0x10 }} {{ 010 }}', '}}a\\n\té" 16 8'],
  [
    "{{ if .Data.none }}a{{ else if .Data.empty }}b{{ else if .Data.on }}c{{ else }}d{{ end }}",
    "c",
  ],
  ["{{ with .Data.nested.disk }}{{ .path }}{{ $.Data.count }}{{ end }}", "/dev/sda3"],
  ["{{ with .Data.none }}a{{ else with .Data.name }}{{ . }}{{ end }}", "Edge-01"],
  ["{{ range $key, $value := .Data.labels }}{{ $key }}={{ $value }};{{ end }}", "a=<1>;b=two;"],
  ["{{ range $i, $_ := .Data.dns }}{{ if $i }},{{ end }}{{ . }}{{ end }}", "10.0.0.1,10.0.0.2"],
  ["{{ range .Data.empty }}a{{ else }}none{{ end }}", "none"],
  [
    "{{ range list 1 2 3 4 }}{{ if eq . 2 }}{{ continue }}{{ end }}{{ if gt . 3 }}{{ break }}{{ end }}{{ . }}{{ end }}",
    "13",
  ],
  [
    "{{ $a := 1 }}{{ $b := 1 }}{{ if true }}{{ $a = 2 }}{{ $b := 2 }}{{ end }}{{ $a }}{{ $b }}",
    "21",
  ],
  [
    '{{ and (hasKey .Data "x") .Data.x }} {{ or .Data.none 0 "z" }} {{ not .Data.empty }}',
    "false z true",
  ],
  [
    '{{ eq .Data.name "a" "Edge-01" }} {{ ne 1 1 }} {{ le 2 2 }} {{ lt "a" "b" }} {{ ge 1 2 }}',
    "true false true true false",
  ],
  [
    '{{ index .Data "x" | default "d" }} {{ index .Data.dns 1 }} {{ (index .Data "nested").disk.path }}',
    "d 10.0.0.2 /dev/sda",
  ],
  [
    '{{ default "d" .Data.none }} {{ .Data.nothing | default 5 }} {{ coalesce "" 0 7 }} {{ ternary "y" "n" false }} {{ empty 0 }}',
    "d 5 7 n true",
  ],
  [
    '{{ dig "nested" "disk" "path" "-" .Data }} {{ dig "x" "y" "-" .Data }} {{ get .Data "x" }}|',
    "/dev/sda - |",
  ],
  [
    '{{ len .Data.dns }} {{ len "é" }} {{ first .Data.dns }} {{ last .Data.dns }} {{ has 2 (append (list 1) 2) }}',
    "2 2 10.0.0.1 10.0.0.2 true",
  ],
  [
    '{{ keys .Data.labels | sortAlpha | join "," }} {{ dict "k" (list 1 "a") | toJson }} {{ toJson .Data.labels }}',
    'a,b {"k":[1,"a"]} {"a":"\\u003c1\\u003e","b":"two"}',
  ],
  [
    '{{ add .Data.count "4" 1 }} {{ add1 1 }} {{ sub 1 3 }} {{ mul 2 3 }} {{ div 7 2 }} {{ mod 7 2 }} {{ int "010" }} {{ int "x" }}',
    "8 2 -2 6 3 1 8 0",
  ],
  [
    '{{ printf "%s-%03d %q %v %x%% %-3s| %04d" .Data.name .Data.count "a" .Data.on 255 "b" -5 }}',
    'Edge-01-003 "a" true ff% b  | -005',
  ],
  [
    '{{ print "a" 1 2 "b" }} {{ cat "a" 1 }} {{ toString 1 | quote }} {{ squote "a" }} {{ println 1 "a" }}',
    "a1 2b a 1 \"1\" 'a' 1 a\n",
  ],
  ["{{ .Data.name | upper | trunc 2 }} {{ .Data.name | lower | trunc -2 }}", "ED 01"],
  [
    '{{ trimAll "-_" "_-a-b-" }} {{ trimAll "-" "--" }}{{ trim " a " }} {{ trimPrefix "v" "v1" }} {{ trimSuffix ".x" "a.x" }}',
    "a-b a 1 a",
  ],
  [
    '{{ contains "dg" .Data.name }} {{ hasPrefix "E" .Data.name }} {{ hasSuffix "E" .Data.name }} {{ replace "." "$&" "a.b" }}',
    "true true false a$&b",
  ],
  ['{{ (split "." "a.b")._1 }} {{ splitList "." "a.b" | last }}', "b b"],
  ['a:{{ "b: 1\\nc: 2" | nindent 2 }}{{ indent 1 "x" }}', "a:\n  b: 1\n  c: 2 x"],
  [
    '{{ regexReplaceAll "(?i)^e(\\\\w+)\\\\-(?P<n>\\\\d+)" .Data.name "${n}$1$$$1x" }} {{ regexReplaceAll "a*" "baac" "-" }}',
    "01dge$ -b-c-",
  ],
  ['{{ regexMatch "^E" .Data.name }} {{ regexFind "[0-9]+" .Data.name }}', "true 01"],
  ['{{ b64enc "é" }} {{ b64dec "w6k=" }} {{ sha256sum "a" | trunc 8 }}', "w6k= é ca978112"],
];
