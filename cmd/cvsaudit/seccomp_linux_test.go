package main

import (
	"os"
	"os/exec"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// failing is the test command "failing ERRNO CALL,CALL... PROGRAM ARGS...". It
// runs the program on a kernel where those system calls fail so.
func failing() {
	errno := map[string]unix.Errno{"ENOSYS": unix.ENOSYS, "EPERM": unix.EPERM, "EIO": unix.EIO}[os.Args[1]]
	calls := map[string]uint32{"listxattrat": unix.SYS_LISTXATTRAT, "getxattrat": unix.SYS_GETXATTRAT, "statx": unix.SYS_STATX, "getdents": unix.SYS_GETDENTS64}
	filter := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}} // the call's number
	for call := range strings.SplitSeq(os.Args[2], ",") {
		filter = append(filter, unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ, K: calls[call], Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ERRNO | uint32(errno)})
	}
	filter = append(filter, unix.SockFilter{Code: unix.BPF_RET, K: unix.SECCOMP_RET_ALLOW})
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if _, _, err := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program))); err != 0 {
		panic(err)
	}
	panic(unix.Exec(must(exec.LookPath(os.Args[3])), os.Args[3:], os.Environ()))
}
