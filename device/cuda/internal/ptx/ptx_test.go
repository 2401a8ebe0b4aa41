package ptx

import (
	"os"
	"strings"
	"testing"
)

// What the instructions compute is tested in package cuda, on the simulated driver.

func module(body string) string {
	return ".version 8.0\n.shared .align 8 .b8 bins[64];\n.visible .entry k(.param .u64 p, .param .f64 x)\n.maxntid 128, 1, 1\n{\n" +
		".reg .pred %p<2>; .reg .b32 %r<3>; .reg .b64 %rd<3>; .reg .f64 %fd<3>;\n" + body + "\n}\n"
}

func only(t *testing.T, source string) string {
	t.Helper()
	kernels, err := Translate(source)
	if err != nil || len(kernels) != 1 {
		t.Fatalf("got %v, %v", kernels, err)
	}
	return kernels[0].Source
}

func TestEveryCommittedKernelIsTranslated(t *testing.T) {
	source, err := os.ReadFile("../../kernels.ptx")
	if err != nil {
		t.Fatal(err)
	}
	kernels, err := Translate(string(source))
	if want := strings.Count(string(source), ".entry "); err != nil || len(kernels) != want {
		t.Errorf("got %d kernels and %v, want %d", len(kernels), err, want)
	}
}

func TestWhatIsNotKnownIsAnErrorWithItsLine(t *testing.T) {
	for statement, cause := range map[string]string{
		"nanosleep.u32 1":                        "unknown instruction",
		"add.sat.s32 %r0, %r1, %r2":              "unknown instruction",
		"add.rz.f64 %fd0, %fd1, %fd2":            "unknown instruction",
		"add.f64 %fd0, %fd1, %fd2":               "unknown instruction",
		"add.s32 %r0, %r1":                       "unknown instruction",
		"popc.f64 %r0, %fd1":                     "unknown instruction",
		"cvt.rm.f32.f64 %r0, %fd1":               "unknown instruction",
		"ld.local.u32 %r0, [%rd0]":               "unknown instruction",
		"ld.global.v2.u32 %r0, [%rd0]":           "unknown instruction",
		"atom.global.add.f64 %fd0, [%rd0], %fd1": "unknown instruction",
		"bar.sync 1, 64":                         "unknown instruction",
		"mov.u32 %r0, %tid.y":                    `unknown operand "%tid.y"`,
		"mov.u32 %r3, 1":                         `unknown register "%r3"`,
		"ld.param.u64 %rd0, [p+4]":               "unknown parameter [p+4]",
		".local .align 8 .b8 depot[8]":           "unknown directive",
	} {
		_, err := Translate(module(statement + ";"))
		if want := "line 7: " + statement + ": " + cause; err == nil || err.Error() != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBrokenModulesAreErrors(t *testing.T) {
	for source, cause := range map[string]string{
		"":                             "no entry",
		".entry k() { ret;":            "unfinished",
		".entry k() { ret }":           "does not end",
		".entry k(.param .u32 n) {}":   "not a parameter of 64 bits",
		".func helper() { ret; }":      "unknown directive",
		".extern .shared .b8 extra[];": "unknown directive",
	} {
		if _, err := Translate(source); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q gave %v, want %s", source, err, cause)
		}
	}
}

func TestTheDriverIsToldOfParametersThreadsAndSharedMemory(t *testing.T) {
	for body, want := range map[string]string{
		"ret;": `{"k", "uf", 128, {}, run}`,
		".shared .align 4 .u32 own; ld.shared.u32 %r0, [own]; st.shared.u32 [bins+4], %r0;": `{"k", "uf", 128, {4, 64, }, run}`,
	} {
		if got := only(t, module(body)); !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}

func TestAnInnerRegisterHidesAnOuterOne(t *testing.T) {
	hidden := only(t, module("mov.u32 %r0, 1; { .reg .b32 %r0; mov.u32 %r0, 2; } mov.u32 %r2, %r0;"))
	if distinct := only(t, module("mov.u32 %r0, 1; mov.u32 %r1, 2; mov.u32 %r2, %r0;")); hidden != distinct {
		t.Errorf("got %s, want %s", hidden, distinct)
	}
}

func TestAKernelsPlaceInTheModuleChangesNothing(t *testing.T) {
	if only(t, module("$L__BB0_1:\n@!%p0 bra $L__BB0_1;")) != only(t, module("$L__BB7_1:\n@!%p0 bra $L__BB7_1;")) {
		t.Error("the translation depends on the names of labels")
	}
}
