// Drives the sandbox's Hetzner API with Hetzner's own client, and prints what it saw as JSON.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/hetznercloud/hcloud-go/v2/hcloud"
)

var (
	ctx    = context.Background()
	client *hcloud.Client
	seen   = map[string]any{}
)

func main() {
	client = sandboxClient(os.Getenv("HCLOUD_ENDPOINT"), os.Getenv("HCLOUD_TOKEN"))
	readCatalogue()
	image := snapshotThroughRescue()
	runServer(image)
	provokeErrors(image)
	must(client.Image.Delete(ctx, image))
	check(json.NewEncoder(os.Stdout).Encode(seen))
}

func sandboxClient(endpoint, token string) *hcloud.Client {
	if !net.ParseIP(must(url.Parse(endpoint)).Hostname()).IsLoopback() {
		log.Fatal("HCLOUD_ENDPOINT must be the sandbox's")
	}
	quickly := hcloud.ConstantBackoff(5 * time.Millisecond)
	return hcloud.NewClient(
		hcloud.WithEndpoint(endpoint),
		hcloud.WithToken(token),
		hcloud.WithPollOpts(hcloud.PollOpts{BackoffFunc: quickly}),
		hcloud.WithRetryOpts(hcloud.RetryOpts{BackoffFunc: quickly, MaxRetries: 5}),
	)
}

func readCatalogue() {
	serverType, response := must2(client.ServerType.GetByName(ctx, "cax11"))
	seen["architecture"] = serverType.Architecture
	seen["rateLimit"] = response.Meta.Ratelimit.Limit
	seen["locations"] = len(must(client.Location.All(ctx)))
	pricing, _ := must2(client.Pricing.Get(ctx))
	seen["currency"] = pricing.Currency
	selector := hcloud.ListOpts{LabelSelector: "os=talos"}
	seen["snapshots"] = len(must(client.Image.AllWithOpts(ctx, hcloud.ImageListOpts{ListOpts: selector})))
}

func snapshotThroughRescue() *hcloud.Image {
	key, _ := must2(client.SSHKey.Create(ctx, hcloud.SSHKeyCreateOpts{Name: "k", PublicKey: os.Getenv("PUBLIC_KEY")}))
	options := order("builder", &hcloud.Image{Name: "ubuntu-24.04"})
	options.SSHKeys = []*hcloud.SSHKey{key}
	options.StartAfterCreate = hcloud.Ptr(false)
	builder := create(options)
	seen["builderStatus"] = builder.Status

	rescue, _ := must2(client.Server.EnableRescue(ctx, builder, hcloud.ServerEnableRescueOpts{
		Type: hcloud.ServerRescueTypeLinux64, SSHKeys: options.SSHKeys,
	}))
	wait(rescue.Action)
	finish(client.Server.Poweron(ctx, builder))
	finish(client.Server.Poweroff(ctx, builder))
	snapshot, _ := must2(client.Server.CreateImage(ctx, builder, &hcloud.ServerCreateImageOpts{Type: hcloud.ImageTypeSnapshot}))
	wait(snapshot.Action)
	remove(builder)
	must(client.SSHKey.Delete(ctx, key))

	image, _ := must2(client.Image.GetByID(ctx, snapshot.Image.ID))
	seen["imageStatuses"] = []hcloud.ImageStatus{snapshot.Image.Status, image.Status}
	return image
}

func runServer(image *hcloud.Image) {
	_, everywhere := must2(net.ParseCIDR("::/0"))
	firewall, _ := must2(client.Firewall.Create(ctx, hcloud.FirewallCreateOpts{Name: "f", Rules: []hcloud.FirewallRule{{
		Direction: hcloud.FirewallRuleDirectionIn,
		Protocol:  hcloud.FirewallRuleProtocolUDP,
		Port:      hcloud.Ptr("51820"),
		SourceIPs: []net.IPNet{*everywhere},
	}}}))
	group, _ := must2(client.PlacementGroup.Create(ctx, hcloud.PlacementGroupCreateOpts{Name: "g", Type: hcloud.PlacementGroupTypeSpread}))
	options := order("worker", image)
	options.Firewalls = []*hcloud.ServerCreateFirewall{{Firewall: *firewall.Firewall}}
	options.PlacementGroup = group.PlacementGroup
	server := create(options)
	seen["server"] = fmt.Sprint(server.Status, " in ", server.Location.Name, " at ", server.PublicNet.IPv4.IP)
	seen["attached"] = []any{server.PublicNet.Firewalls[0].Status, server.PlacementGroup.Name}
	seen["ipv6Prefix"], _ = server.PublicNet.IPv6.Network.Mask.Size()

	_, _, err := client.Server.Create(ctx, order("worker", image))
	seen["sameName"] = codeOf(err)
	_, err = client.Firewall.Delete(ctx, firewall.Firewall)
	seen["firewallInUse"] = codeOf(err)

	remove(server)
	gone, _ := must2(client.Server.GetByID(ctx, server.ID))
	seen["gone"] = gone == nil
	must(client.Firewall.Delete(ctx, firewall.Firewall))
	must(client.PlacementGroup.Delete(ctx, group.PlacementGroup))
}

func provokeErrors(image *hcloud.Image) {
	options := order("refused", image)
	options.Location = &hcloud.Location{Name: "hel1"}
	_, _, err := client.Server.Create(ctx, options)
	seen["noStock"] = codeOf(err)

	options.UserData = strings.Repeat("a", 32769)
	_, _, err = client.Server.Create(ctx, options)
	var refusal hcloud.Error
	errors.As(err, &refusal)
	seen["invalidField"] = refusal.Details.(hcloud.ErrorDetailsInvalidInput).Fields[0].Name
}

func order(name string, image *hcloud.Image) hcloud.ServerCreateOpts {
	return hcloud.ServerCreateOpts{
		Name:       name,
		Image:      image,
		ServerType: &hcloud.ServerType{Name: "cx23"},
		Location:   &hcloud.Location{Name: "nbg1"},
	}
}

func create(options hcloud.ServerCreateOpts) *hcloud.Server {
	result, _ := must2(client.Server.Create(ctx, options))
	wait(append(result.NextActions, result.Action)...)
	server, _ := must2(client.Server.GetByID(ctx, result.Server.ID))
	return server
}

func remove(server *hcloud.Server) {
	result, _ := must2(client.Server.DeleteWithResult(ctx, server))
	wait(result.Action)
}

func finish(action *hcloud.Action, _ *hcloud.Response, err error) {
	check(err)
	wait(action)
}

func wait(actions ...*hcloud.Action) {
	check(client.Action.WaitFor(ctx, actions...))
}

func codeOf(err error) hcloud.ErrorCode {
	var refusal hcloud.Error
	errors.As(err, &refusal)
	return refusal.Code
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func must2[T, U any](first T, second U, err error) (T, U) {
	check(err)
	return first, second
}
