// Writes the Python and Go SDKs of a schema with Pulumi's own code generators. The language hosts
// that would do this for `pulumi package gen-sdk` cannot be built from Go modules.
//
// Usage: sdk-generator SCHEMA FOLDER
package main

import (
	"encoding/json"
	"log"
	"os"
	"path/filepath"

	gogen "github.com/pulumi/pulumi/pkg/v3/codegen/go"
	"github.com/pulumi/pulumi/pkg/v3/codegen/python"
	"github.com/pulumi/pulumi/pkg/v3/codegen/schema"
)

const tool = "sdk-generator"

func main() {
	text, err := os.ReadFile(os.Args[1])
	check(err)
	var spec schema.PackageSpec
	check(json.Unmarshal(text, &spec))
	pkg, err := schema.ImportSpec(spec, nil, schema.NewNullLoader(), schema.ValidationOptions{})
	check(err)

	files, err := python.GeneratePackage(tool, pkg, nil, nil)
	check(err)
	write(filepath.Join(os.Args[2], "python"), files)

	files, err = gogen.GeneratePackage(tool, pkg, nil)
	check(err)
	write(filepath.Join(os.Args[2], "go"), files)
}

func write(folder string, files map[string][]byte) {
	for name, content := range files {
		path := filepath.Join(folder, name)
		check(os.MkdirAll(filepath.Dir(path), 0o755))
		check(os.WriteFile(path, content, 0o644))
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
