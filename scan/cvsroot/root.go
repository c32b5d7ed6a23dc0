package cvsroot

import (
	"regexp"
	"strings"
)

var remoteRoot = regexp.MustCompile(`^(?::(\w+)(?:;[^:]*)?:)?(?:[^@/]*@)?([^:/@]*)(?::\d*)?(/.*)$`)

// splitRoot takes a value of CVSROOT apart. The method is "" if none is given.
func splitRoot(root string) (method, host, dir string) {
	if m := remoteRoot.FindStringSubmatch(root); m != nil {
		return strings.ToLower(m[1]), m[2], m[3]
	}
	return "", "", ""
}

func (env Env) isThisHost(name string) bool {
	return name != "" && env.IsThisHost != nil && env.IsThisHost(name)
}

// namesThisRepository reports whether a section of config applies.
func (env Env) namesThisRepository(root string) bool {
	method, host, dir := splitRoot(root)
	isLocal := host == "" && (method == "" || method == "local")
	return dir != "" && (isLocal || env.isThisHost(host)) && env.SameRoot(dir)
}

// namesAnotherServer reports whether PrimaryServer makes this one a secondary.
func (env Env) namesAnotherServer(root string) bool {
	method, host, dir := splitRoot(root)
	return dir != "" && (!env.SameRoot(dir) || method != "fork" && !env.isThisHost(host))
}
